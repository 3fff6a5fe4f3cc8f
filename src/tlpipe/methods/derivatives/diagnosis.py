"""Are a model's tangent and adjoint right at every step of a window, and if not, where?"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from tlpipe.errors import InputError
from tlpipe.methods.derivatives.adjoint_check import judge_adjoint
from tlpipe.methods.derivatives.probe import Probe
from tlpipe.methods.derivatives.tangent_check import MAP, TaylorCurve, judge_tangent
from tlpipe.methods.derivatives.verdicts import Kind, Verdict, why_lacking
from tlpipe.models.base import Model
from tlpipe.numerics.arrays import Array, batches

SAMPLES = 16  # states from which the scales are learnt


@dataclass(frozen=True, eq=False)
class Diagnosis:
    tangent: Verdict
    adjoint: Verdict
    derivative: Verdict  # the tangent against differences, be it linear or not
    transpose: Verdict  # the adjoint against the tangent, be that right or not
    linearity: float
    is_linear: bool
    errors: Array  # of the tangent, as (step, component); a cell has the largest of those in it
    marks: Array  # likewise: 1 at a kink, 2 where the tangent is wrong
    taylor: TaylorCurve


def diagnose(
    model: Model, X: Array, steps: int, seed: int = 0, tolerance: float | None = None
) -> Diagnosis:
    """Test the derivatives at each step of the runs from these (member, state) states."""
    if tolerance is not None and not 0 < tolerance < np.inf:
        raise InputError(f"tolerance is {tolerance}. Give a relative error above zero.")
    window = partial(_window, model, X, steps)
    with np.errstate(all="ignore"):
        samples = _samples(model, X, steps)
        probe = Probe(model, samples, np.random.default_rng(seed), tolerance)
        errors, marks = np.zeros((2, min(steps, MAP), min(model.size - model._carried, MAP)))
        derivative, taylor = judge_tangent(probe, window, steps, errors, marks)
        tangent = derivative
        if derivative.is_right and not probe.is_linear:
            detail = f"It is not linear in x: the relative defect is {probe.linearity:.1e}."
            tangent = Verdict(Kind.WRONG, probe.linearity, detail=detail)
        if "adjoint" in model._lacks:
            transpose = adjoint = Verdict(Kind.NOT_GIVEN, detail=why_lacking(model, "adjoint"))
        else:
            transpose, adjoint = judge_adjoint(probe, window, samples, tangent, tolerance or 0.0)
    return Diagnosis(
        tangent,
        adjoint,
        derivative,
        transpose,
        probe.linearity,
        probe.is_linear,
        errors,
        marks,
        taylor,
    )


def _window(model: Model, X: Array, steps: int) -> Iterator[tuple[int, int, Array]]:
    parts = {rows.start: X[rows] for rows in batches(len(X), model.size)}
    for step in range(steps):
        for first, states in parts.items():
            yield step, first, states
            parts[first] = model._run(states, 1, step)


def _samples(model: Model, X: Array, steps: int) -> Array:
    found, done = [], 0
    for sample, step in enumerate(np.linspace(0, steps, SAMPLES).round().astype(int)):
        X, done = model._run(X, step - done, done) if step > done else X, step
        found.append(X[sample % len(X)].copy())
    return np.array(found)
