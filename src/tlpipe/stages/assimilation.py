"""4D-Var on the observations of a twin experiment."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from tlpipe import cf
from tlpipe.assimilation import solvers
from tlpipe.assimilation.analysis import Analysis, solve
from tlpipe.assimilation.covariance import Factor
from tlpipe.assimilation.observations import Observations, Points
from tlpipe.assimilation.problem import FourDVar
from tlpipe.errors import ConvergenceWarning
from tlpipe.stages import runs
from tlpipe.stages.twin import background_covariance


def problem(control: xr.Dataset, observations: xr.Dataset, B: dict[str, float] | None) -> FourDVar:
    """The window ends with the last observations.

    Perfect ones must be of the whole state, and R is then the identity in the model's norm.
    """
    run = runs.from_dataset(control)
    model, H = run.model, Points(observations["point"].to_numpy())
    steps, R = observations["step"].to_numpy(), observations["error"].to_numpy() ** 2
    if not R:
        R = Factor(model._inner_matrix()).inverse().values
    batches = [
        Observations(step * model.dt, values, R, H)
        for step, values in zip(steps, observations["observed"].to_numpy(), strict=True)
    ]
    covariance = background_covariance(model.size, **B) if B else None
    return FourDVar(model, run.states[0], covariance, batches, int(steps[-1]))


def solve_quietly(problem: FourDVar, solver: dict[str, Any], **limits: Any) -> Analysis:
    """Solve with the solver that solver["name"] names. The caller stores whether it converged."""
    options = {key: value for key, value in solver.items() if key != "name"}
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return solve(problem, getattr(solvers, solver["name"])(**options), **limits)


def outcome(analysis: Analysis) -> dict[str, Any]:
    return {
        "converged": cf.variable("member", analysis.converged.astype(np.int8), "1 if it converged"),
        "diverged": cf.variable("member", analysis.diverged.astype(np.int8), "1 if it overflowed"),
    }


def analysis(
    control: xr.Dataset,
    observations: xr.Dataset,
    B: dict[str, float] | None,
    solver: dict[str, Any],
    **limits: Any,
) -> xr.Dataset:
    """The initial increment of each iteration, laid out as a linear run of length zero."""
    result = solve_quietly(problem(control, observations, B), solver, **limits)
    history, start, dims = result.history, control.isel(lead_time=[0]), ("iteration", "member")
    title = f"4D-Var by the solver {solver['name']}"
    data = runs.increments_dataset(runs.from_dataset(start), history.increment[:, None], title)
    return data.assign(
        iteration=cf.counter("iteration", len(history.cost), "iteration"),
        cost=cf.variable(dims, history.cost, "cost function"),
        residual=cf.variable(dims, history.residual, "relative gradient"),
        runs=cf.variable(dims, history.runs, "model runs so far"),
        **outcome(result),
    )


def convergence(
    control: xr.Dataset,
    observations: xr.Dataset,
    B: dict[str, float],
    step: int,
    solvers: dict[str, dict[str, Any]],
    **limits: Any,
) -> xr.Dataset:
    """How each solver fares on a window with observations at its end alone."""
    last = observations.isel(lead_time=observations["step"] == step)
    posed = problem(control, last, B)
    parts = []
    for solver in solvers.values():
        result = solve_quietly(posed, solver, **limits)
        cost = cf.variable("member", posed.cost(result.state), "true cost function at the result")
        spent = cf.variable("member", result.history.runs[-1], "model runs")
        parts.append(xr.Dataset({"cost": cost, "runs": spent, **outcome(result)}))
    return (
        xr.concat(parts, "solver")
        .assign(window=last["lead_time"].variable[0])
        .assign_coords(
            name=cf.variable("solver", list(solvers), "solver"), member=control["member"]
        )
        .assign_attrs(title="Convergence of the 4D-Var solvers")
    )
