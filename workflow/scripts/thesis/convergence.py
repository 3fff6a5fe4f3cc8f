"""Whether each 4D-Var solver converges, and at what cost."""

from typing import Any

import xarray as xr

from tlpipe import cf
from tlpipe.datasets.twin import outcome, problem, solve_quietly
from tlpipe.job.script import Snakemake, run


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


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, convergence)
