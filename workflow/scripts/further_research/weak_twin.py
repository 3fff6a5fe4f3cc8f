"""4D-Var with a biased model, as a strong and as a weak constraint, and SciPy's minimum."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import least_squares

from tlpipe.assimilation.observations import Observations, Points
from tlpipe.assimilation.problem import FourDVar
from tlpipe.datasets import runs
from tlpipe.datasets.background import background_covariance
from tlpipe.datasets.twin import outcome, solve_quietly
from tlpipe.job.script import Snakemake, run
from tlpipe.models.lorenz96 import Lorenz96
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.rk4 import rk4
from tlpipe.storage import cf

PROBE = 1e-7  # the step of SciPy's differences, in units of the background's and the model's errors
SAME_MINIMUM = 1e-3  # as a share of the minimum's distance from the background


def weak_twin(
    control: xr.Dataset,
    perturbed: xr.Dataset,
    observations: xr.Dataset,
    B: dict[str, float],
    Q: dict[str, float],
    bias: float,
    steps: int,
    solvers: dict[str, dict[str, Any]],
    **limits: Any,
) -> xr.Dataset:
    """The model's forcing is `bias` too low.

    The first solver also solves the problem with a strong constraint.
    """
    stored = runs.from_dataset(control)
    assert isinstance(stored.model, Lorenz96)
    model, Xb = replace(stored.model, forcing=stored.model.forcing - bias), stored.states[0]
    seen = observations.isel(lead_time=observations["step"] <= steps)
    H, R = Points(seen["point"].to_numpy()), float(seen["error"]) ** 2
    batches = [
        Observations(step * model.dt, values, R, H)
        for step, values in zip(seen["step"].values, seen["observed"].values, strict=True)
    ]
    covariances = [background_covariance(model.size, **given) for given in (B, Q)]
    truth = perturbed["state"].to_numpy()[: steps // stored.every + 1]

    def error(trajectory: Array) -> xr.Variable:
        squares = ((trajectory[:: stored.every] - truth) ** 2).mean(-1)
        mean = squares.cumsum(0)[-1] / len(squares)  # in one order, however many members
        return cf.variable("member", np.sqrt(mean), "r.m.s. error in the window")

    roots = np.array(np.linalg.cholesky(covariances), float)
    minimum = np.array([_scipy(model, X, roots, seen.isel(member=i)) for i, X in enumerate(Xb)])
    size = np.linalg.norm(minimum, axis=-1)
    posed = partial(FourDVar, model, Xb, covariances[0], batches, steps)
    weak, parts = posed(Q=covariances[1]), []
    for solver in solvers.values():
        result = solve_quietly(weak, solver, **limits)
        with np.errstate(over="ignore"):  # a case that has diverged has an infinite error
            distance = np.linalg.norm(result._increments() - minimum, axis=-1) / size
            variables = {
                "distance": cf.variable(
                    "member", distance[-1], "relative distance to SciPy's minimum"
                ),
                "runs": cf.variable(
                    "member", result.history.runs[-1], "model runs until it stopped"
                ),
                "runs_to_minimum": cf.variable(
                    "member",
                    _runs_to_reach(distance, result.history.runs),
                    "model runs until it came and stayed near that minimum",
                ),
                "error": error(result.trajectory),
                "model_error": cf.variable(
                    "member", result.model_error.mean(-1), "mean forcing found"
                ),
            }
        parts.append(xr.Dataset(variables | outcome(result)))
    first = next(iter(solvers.values()))
    strong = solve_quietly(posed(), first, **limits)
    return (
        xr.concat(parts, "solver")
        .assign(
            strong_error=error(strong.trajectory),
            window=seen["lead_time"].variable[-1],
            bias=cf.variable((), bias, "true forcing less the model's"),
            same_minimum=cf.variable((), SAME_MINIMUM, "relative distance that counts as near"),
        )
        .assign_coords(
            name=cf.variable("solver", list(solvers), "solver"), member=control["member"]
        )
        .assign_attrs(title="Weak-constraint 4D-Var with a biased model")
    )


def _runs_to_reach(distance: Array, runs: Array) -> Array:
    """From (iteration, member) arrays; NaN for a member that does not end near the minimum."""
    stays_near = np.logical_and.accumulate(distance[::-1] <= SAME_MINIMUM)[::-1]
    return np.where(stays_near[-1], np.where(stays_near, runs, np.inf).min(axis=0), np.nan)


def _scipy(model: Lorenz96, Xb: Array, roots: Array, seen: xr.Dataset) -> Array:
    """The increment and the forcing at the minimum, from nonlinear runs and their differences."""
    observed = dict(zip(seen["step"].values, seen["observed"].values, strict=True))
    points, error = seen["point"].to_numpy(), float(seen["error"])

    def unscaled(v: Array) -> Array:
        return np.einsum("kij,...kj->k...i", roots, v.reshape(*v.shape[:-1], 2, -1))

    def residuals(v: Array) -> Array:
        x, eta = unscaled(v)
        X, parts = Xb + x, [v]
        for step in range(1, max(observed) + 1):
            X = rk4(lambda _, X: model.tendency(X) + eta, X, model.dt)
            if step in observed:
                parts.append((X[..., points] - observed[step]) / error)
        return np.concatenate(parts, axis=-1)

    def jacobian(v: Array) -> Array:
        probed = residuals(np.vstack([v, v + PROBE * np.eye(len(v))]))
        return (probed[1:] - probed[0]).T / PROBE

    best = least_squares(residuals, np.zeros(2 * model.size), jacobian, ftol=1e-14)
    return unscaled(best.x).ravel()


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, weak_twin)
