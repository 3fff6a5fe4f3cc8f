"""Twin experiments: the control run is the background, and the perturbed run is the truth."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from tlpipe.assimilation import solvers
from tlpipe.assimilation.analysis import Analysis, solve
from tlpipe.assimilation.covariance import Factor
from tlpipe.assimilation.observations import Observations, Points
from tlpipe.assimilation.problem import FourDVar
from tlpipe.datasets import runs
from tlpipe.datasets.background import background_covariance
from tlpipe.errors import ConvergenceWarning
from tlpipe.models.base import space_of
from tlpipe.storage import cf


def problem(control: xr.Dataset, observations: xr.Dataset, B: dict[str, float] | None) -> FourDVar:
    """The window ends with the last observations.

    Perfect ones must be of the whole state, and R is then the identity in the model's norm.
    """
    run = runs.from_dataset(control)
    model, H = run.model, Points(observations["point"].to_numpy())
    steps, R = observations["step"].to_numpy(), observations["error"].to_numpy() ** 2
    if not R:
        R = Factor(space_of(model).matrix()).inverse().values
    batches = [
        Observations(step * model.dt, values, R, H)
        for step, values in zip(steps, observations["observed"].to_numpy(), strict=True)
    ]
    covariance = background_covariance(model.size, **B) if B else None
    return FourDVar(model, run.states[0], covariance, batches, int(steps[-1]))


def named_solver(solver: dict[str, Any]) -> solvers.Solver:
    """The solver whose class solver["name"] names, with the other entries as its options."""
    options = {key: value for key, value in solver.items() if key != "name"}
    named: solvers.Solver = getattr(solvers, solver["name"])(**options)
    return named


def solve_quietly(problem: FourDVar, solver: dict[str, Any], **limits: Any) -> Analysis:
    """Solve with a `named_solver`. The caller stores whether it converged."""
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return solve(problem, named_solver(solver), **limits)


def outcome(analysis: Analysis) -> dict[str, Any]:
    return {
        "converged": cf.variable("member", analysis.converged.astype(np.int8), "1 if it converged"),
        "diverged": cf.variable("member", analysis.diverged.astype(np.int8), "1 if it overflowed"),
    }
