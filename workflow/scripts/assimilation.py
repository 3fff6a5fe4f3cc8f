"""4D-Var on the observations of a twin experiment."""

from typing import Any

import xarray as xr

from tlpipe.datasets import runs
from tlpipe.datasets.twin import outcome, problem, solve_quietly
from tlpipe.job.script import Snakemake, run
from tlpipe.storage import cf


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


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, analysis)
