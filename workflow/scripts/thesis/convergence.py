"""Whether each 4D-Var solver converges, at what cost, and if not, why."""

from typing import Any

import numpy as np
import xarray as xr

from tlpipe.assimilation.analysis import Analysis
from tlpipe.assimilation.stability import spectral_radii
from tlpipe.datasets.twin import outcome, problem, solve_quietly
from tlpipe.job.script import Snakemake, run
from tlpipe.storage import cf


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
    parts, radii = [], {}
    for solver in solvers.values():
        result = solve_quietly(posed, solver, **limits)
        if solver["name"] == "ExactGradient":  # which converges most often, and never overflows
            radii = _radii(result)
        cost = cf.variable("member", posed.cost(result.state), "true cost function at the result")
        spent = cf.variable("member", result.history.runs[-1], "model runs")
        parts.append(xr.Dataset({"cost": cost, "runs": spent, **outcome(result)}))
    return (
        xr.concat(parts, "solver")
        .assign({"window": last["lead_time"].variable[0], **radii})
        .assign_coords(
            name=cf.variable("solver", list(solvers), "solver"), member=control["member"]
        )
        .assign_attrs(title="Convergence of the 4D-Var solvers")
    )


def _radii(minimum: Analysis) -> dict[str, xr.Variable]:
    with np.errstate(all="ignore"):
        radii = spectral_radii(minimum)
    return {
        f"radius_{loop}": cf.variable(
            "member", np.where(minimum.converged, radius, np.nan), "spectral radius at the minimum"
        )
        for loop, radius in radii.items()
    }


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, convergence)
