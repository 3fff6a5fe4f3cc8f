"""Remarks 7 to 9: the analysis error covariance, and two variants of the merged loops."""

from typing import Any

import numpy as np
import xarray as xr

from tlpipe.assimilation.analysis import Analysis, analysis_covariance
from tlpipe.datasets.background import background_covariance
from tlpipe.datasets.twin import outcome, problem, solve_quietly
from tlpipe.job.script import Snakemake, run
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.trajectory import Trajectory
from tlpipe.numerics.arrays import Array, dot
from tlpipe.storage import cf


def remarks(
    control: xr.Dataset,
    perturbed: xr.Dataset,
    observations: xr.Dataset,
    B: dict[str, float],
    solvers: dict[str, dict[str, Any]],
    **limits: Any,
) -> xr.Dataset:
    """Each window has the whole state observed at its end. The last solver's analysis is judged."""
    truth, variance = perturbed["state"].values[0], float(observations["error"]) ** 2
    windows = []
    for time in range(observations.sizes["lead_time"]):
        posed = problem(control, observations.isel(lead_time=[time]), B)
        results = [solve_quietly(posed, solver, **limits) for solver in solvers.values()]
        parts = [
            xr.Dataset(
                {"runs": cf.variable("member", r.history.runs[-1], "model runs"), **outcome(r)}
            )
            for r in results
        ]
        errors = _scaled_errors(
            results[-1], truth, background_covariance(posed.model.size, **B), variance
        )
        windows.append(xr.concat(parts, "solver").assign(errors))
    times = observations["lead_time"]
    return (
        xr.concat(windows, "window")
        .assign_coords(
            window=cf.variable("window", times.values, "length of the window", times.units),
            name=cf.variable("solver", list(solvers), "solver"),
            member=control["member"],
        )
        .assign_attrs(title="Remarks 7 to 9 of the thesis")
    )


def _scaled_errors(
    analysis: Analysis, truth: Array, B: Array, variance: float
) -> dict[str, xr.Variable]:
    """εᵀ A⁻¹ ε / n, whose mean is 1 if A is the covariance of the analysis error ε."""
    model, steps, error = analysis.problem.model, analysis.problem.steps, analysis.state - truth
    about = Linearization(Trajectory.run(model, analysis.state, steps, steps))
    Gt = np.moveaxis(about.tangent(np.eye(model.size)[:, None])[-1], 0, 1)
    precisions = {
        "quadrature": np.linalg.inv(analysis_covariance(analysis)),  # (4.58)
        "standard": np.linalg.inv(B) + Gt @ Gt.mT / variance,  # (4.59)
    }
    return {
        f"scaled_error_{name}": cf.variable(
            "member",
            np.where(
                analysis.converged, dot(error, np.matvec(P, error))[:, 0] / model.size, np.nan
            ),
            f"squared error of the analysis over that of the {name} covariance",
        )
        for name, P in precisions.items()
    }


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, remarks)
