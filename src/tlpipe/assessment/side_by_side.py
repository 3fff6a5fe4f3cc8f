"""For one size of perturbation, the linear models side by side with the true increment.

All runs advance together and only their indices are kept, so memory does not grow with the window.
They are in the order: standard, each iteration of relinearization, each number of Gauss points.
"""

import json
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from math import ceil, log
from typing import NamedTuple

import numpy as np
import xarray as xr

from tlpipe.assessment.reference import (
    ReferenceStep,
    call_unless_lost,
    mark_lost,
    measured_variables,
    nonlinear_step,
    reference_steps,
)
from tlpipe.assessment.single_steps import step_noise
from tlpipe.datasets.runs import build_model
from tlpipe.methods.quadrature import Quadrature, gauss
from tlpipe.models.base import Model, scheme_of
from tlpipe.numerics.arrays import Array, dot
from tlpipe.numerics.resumable import resumable
from tlpipe.plan.workload import CALL_VALUES, COARSE, FINE, SAMPLED, members_together
from tlpipe.scoring.floor import round_off
from tlpipe.scoring.indices import LONG_NAMES, from_products
from tlpipe.storage import cf

STANDARD = Quadrature(nodes=(0.0,), weights=(1.0,))
FINE_RULES = gauss(COARSE), gauss(FINE)
EARLY_RATIO = 1.25  # between scored times near the start, so that a short regime is resolved

OF_EACH_RUN = "similarity", "relative_norm", "relative_error", "norm"
# What is kept for each member: its other dimensions, and its meaning.
RESULTS = {
    **{name: (("run", "step"), LONG_NAMES[name]) for name in OF_EACH_RUN},
    **{name: (("step",), LONG_NAMES[name]) for name in ("true_norm", "round_off")},
    "variable_similarity": (("run", "step", "variable"), "similarity within each variable"),
    "control_norm": (("step",), "norm of the control's state"),
    "lost_at": (("run",), "first step at which the estimate had overflowed; inf if none"),
    "blown_up_at": ((), "first step at which the perturbed run had blown up; inf if none"),
    # The tests of single steps from the true increment.
    "state_norm": (("sample",), "norm of the largest state in one step"),
    "increment_norm": (("sample",), "norm of the true increment before it"),
    "step_error": (("sample", "rule"), "norm of its error: standard, then by Gauss points"),
    "fine_error": (("sample",), f"norm of its error with {FINE} points"),
    "fine_change": (("sample",), f"norm of its change from {COARSE} to {FINE} points"),
}


class Term(NamedTuple):
    """weight · J(point) x, a term of one run's linear model."""

    run: int
    weight: float
    point: Array


def side_by_side(
    shared: xr.Dataset, size: float, every: int, iterations: int, points: int, first_guess: str
) -> xr.Dataset:
    """The `RESULTS` of each member. `shared` is from `reference`, and may have just some members.

    The indices are NaN once a run is lost.
    """
    model, steps = build_model(json.loads(shared.attrs["model"]), shared), shared.attrs["steps"]
    scored, sampled = scored_steps(steps, every), range(0, steps + 1, SAMPLED * every)
    lengths = {
        "run": 1 + iterations + points,
        "step": len(scored),
        "variable": shared.sizes["variable"],
        "sample": len(sampled),
        "rule": 1 + points,
    }
    record = np.dtype(
        [(name, float, tuple(map(lengths.get, dims))) for name, (dims, _) in RESULTS.items()]
    )
    members = shared.sizes["member"]
    together = min(members, members_together(model.size))
    # A row for each batch of members, as plain numbers, which `resumable` can store.
    rows = np.full((1 + ceil(members / together), together, record.itemsize // 8), np.nan)
    with np.errstate(all="ignore"):
        for row in resumable(rows):
            batch = shared.isel(member=slice((row - 1) * together, row * together))
            results = rows[row, : batch.sizes["member"]].view(record)[:, 0]
            runs = _Batch(model, batch, size, iterations, points, results)
            runs.run(scored, sampled, first_guess)
    results = rows[1:].view(record).ravel()[:members]
    data = xr.Dataset(
        {
            name: cf.variable(("member", *dims), results[name], meaning)
            for name, (dims, meaning) in RESULTS.items()
        },
        {
            "member": shared["member"],
            "step": cf.variable("step", np.array(scored, np.int32), "time step"),
        },
        {"title": f"Indices of each member at size {size:g}", "size": size},
    )
    released = {"amplitude": data["relative_norm"], "standard_norm": data["norm"][:, 0]}
    return data.assign(released).assign_attrs(first_guess=first_guess)


def scored_steps(steps: int, every: int) -> list[int]:
    """One in `every`, and more at the start, where that gap is long beside the time gone by."""
    early = every / (EARLY_RATIO - 1)
    extra = (ceil(EARLY_RATIO**k) for k in range(ceil(log(min(early, steps), EARLY_RATIO))))
    return sorted({*range(0, steps + 1, every), *extra})


class _Batch:
    """Members whose states share each call of the model. It fills in their `results`."""

    def __init__(
        self,
        model: Model,
        shared: xr.Dataset,
        size: float,
        iterations: int,
        points: int,
        results: np.ndarray,
    ) -> None:
        self.model, self.shared, self.size, self.results = model, shared, size, results
        self.iterations, self.rules = iterations, [gauss(J) for J in range(1, points + 1)]
        self.variables = list(measured_variables(model).values())
        self.precision = float(shared["precision"])
        self.difference_error = float(shared["difference_error"])

    def run(self, scored: list[int], sampled: range, first_guess: str) -> None:
        X, results = self.shared["start"].values, self.results
        Y = mark_lost(X + self.size * self.shared["direction"].values)
        first_increment, times = Y - X, {step: time for time, step in enumerate(scored)}
        guess = first_increment if first_guess == "constant" else np.zeros(1)
        # Of all runs but the standard one, as (run, member, state).
        estimates = np.repeat(first_increment[None], self.iterations + len(self.rules), axis=0)
        results["lost_at"] = results["blown_up_at"] = np.inf

        for step, control in enumerate(reference_steps(self.model, self.shared)):
            is_blown_up = np.isnan(Y[:, 0])
            results["blown_up_at"][is_blown_up] = results["blown_up_at"][is_blown_up].clip(max=step)
            if is_blown_up.all():
                break
            estimates[:, is_blown_up] = np.nan  # there is nothing left to compare them with
            if step in times:
                runs = [mark_lost(self.size * control.standard), *estimates]
                self._score(control.stages[0], Y, runs, step, times[step])
            if step == scored[-1] and step not in sampled:
                break
            perturbed, Y = nonlinear_step(self.model, Y)
            increments = [b - a for a, b in zip(control.stages, perturbed, strict=True)]
            if step in sampled:
                self._test_step(control, increments, Y - control.after, sampled.index(step))
            if step == scored[-1]:
                break
            estimates = self._advance(estimates, control.stages, increments, guess)

    def _advance(
        self, estimates: Array, X: list[Array], increments: list[Array], first_guess: Array
    ) -> Array:
        """One step of each iterate of (22), which rests on the one before, and of each rule."""

        def tendency(stage: int, x: Array) -> Array:
            guesses = [first_guess, *x[: self.iterations - 1]]
            iterated = (Term(run, 1, X[stage] + guess / 2) for run, guess in enumerate(guesses))
            quadrature = _terms(self.rules, X[stage], increments[stage], self.iterations)
            return self._sum(chain(iterated, quadrature), x)

        return mark_lost(scheme_of(self.model).advance(tendency, estimates))

    def _sum(self, terms: Iterator[Term], x: Array) -> Array:
        """The terms of each run applied to its x, in as few calls of the tangent as will fit."""
        total = np.zeros_like(x)
        while some := list(islice(terms, max(1, CALL_VALUES // x[0].size))):
            points = np.concatenate([term.point for term in some])
            vectors = np.concatenate([x[term.run] for term in some])
            found = call_unless_lost(self.model, self.model.tangent, points, vectors)
            for term, product in zip(some, found.reshape(-1, *x.shape[1:]), strict=True):
                total[term.run] += term.weight * product
        return total

    def _score(self, X: Array, Y: Array, runs: list[Array], step: int, time: int) -> None:
        model, results = self.model, self.results
        is_blown_up = np.isnan(Y[:, 0])
        x = np.where(is_blown_up[:, None], 0, Y - X)  # a user's `inner` is never given NaN
        results["control_norm"][:, time] = control_norm = model.norm(X)
        results["round_off"][:, time] = round_off(self.precision * control_norm, step)
        xx = np.where(is_blown_up, np.nan, model.inner(x, x))
        for run, estimate in enumerate(runs):
            is_lost, lost_at = np.isnan(estimate[:, 0]), results["lost_at"][:, run]
            lost_at[is_lost] = lost_at[is_lost].clip(max=step)
            y = np.where(is_lost[:, None], 0, estimate)
            e = y - x
            products = [model.inner(y, y), model.inner(x, y), model.inner(e, e)]
            found = from_products(xx, *np.where(is_lost | is_blown_up, np.nan, products))
            for name in OF_EACH_RUN:
                results[name][:, run, time] = found[name]
            for k, (a, b) in enumerate((x[:, place], y[:, place]) for place in self.variables):
                within = from_products(dot(a, a), dot(b, b), dot(a, b), ee=np.array(np.nan))
                results["variable_similarity"][:, run, time, k] = within["similarity"][:, 0]
        results["true_norm"][:, time] = found["true_norm"]

    def _test_step(
        self, control: ReferenceStep, increments: list[Array], after: Array, sample: int
    ) -> None:
        """The test (36), over one step from the true increment, in which noise cannot grow."""
        X, x, results = control.stages[0], increments[0], self.results

        def norm(states: Array) -> Array:
            return np.where(np.isfinite(states).all(-1), self.model.norm(_finite(states)), np.nan)

        def step(rules: Sequence[Quadrature], x: Array) -> Array:
            def tendency(stage: int, x: Array) -> Array:
                return self._sum(_terms(rules, control.stages[stage], increments[stage]), x)

            return scheme_of(self.model).advance(tendency, np.repeat(x[None], len(rules), axis=0))

        state, increment = np.max([norm(X), norm(X + x), norm(after)], axis=0), norm(x)
        errors = [norm(estimate - after) for estimate in step([STANDARD, *self.rules], x)]
        results["state_norm"][:, sample], results["increment_norm"][:, sample] = state, increment
        results["step_error"][:, sample] = np.transpose(errors)

        # Where the last rule leaves only noise there is no jump, and the fine rules are spared.
        is_exact = errors[-1] < step_noise(state, increment, self.precision, self.difference_error)
        coarse, fine = step(FINE_RULES, np.where(is_exact[:, None], np.nan, x))
        results["fine_error"][:, sample] = np.where(is_exact, errors[-1], norm(fine - after))
        results["fine_change"][:, sample] = np.where(is_exact, 0, norm(fine - coarse))


def _terms(rules: Sequence[Quadrature], X: Array, x: Array, first_run: int = 0) -> Iterator[Term]:
    """Those of Σⱼ αⱼ J(X + βⱼ x), with one run for each rule."""
    for run, rule in enumerate(rules, first_run):
        for alpha, beta in zip(rule["weights"], rule["nodes"], strict=True):
            yield Term(run, alpha, X + beta * x)


def _finite(states: Array) -> Array:
    return np.where(np.isfinite(states), states, 0)
