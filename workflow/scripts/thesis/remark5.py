"""How near each 4D-Var solver comes to the true increment, given the exact final state alone."""

from typing import Any

import numpy as np
import xarray as xr

from tlpipe.assimilation.observations import Observations
from tlpipe.assimilation.problem import FourDVar
from tlpipe.datasets import runs
from tlpipe.datasets.twin import outcome, solve_quietly
from tlpipe.job.script import Snakemake, run
from tlpipe.storage import cf

BUDGETS = 60


def remark5(
    control: xr.Dataset,
    perturbed: xr.Dataset,
    steps: list[int],
    solvers: dict[str, dict[str, Any]],
    max_runs: int,
) -> xr.Dataset:
    """At each budget of runs, the error is that of the last iterate which the budget pays for."""
    background, truth = runs.from_dataset(control), runs.from_dataset(perturbed)
    model, X, x = background.model, background.states[0], truth.states[0] - background.states[0]
    budgets = np.unique(np.linspace(0, max_runs, BUDGETS + 1).astype(np.int32))

    def attempt(problem: FourDVar, solver: dict[str, Any]) -> xr.Dataset:
        result = solve_quietly(problem, solver, max_runs=max_runs, iterations=max_runs)
        with np.errstate(over="ignore"):
            error = model.norm(result.history.increment - x) / model.norm(x)
        paid = (result.history.runs[1:] <= budgets[:, None, None]).sum(axis=1)
        error = np.take_along_axis(error, paid, axis=0)
        name = "relative error of the initial increment"
        return xr.Dataset(
            {"error": cf.variable(("runs", "member"), error, name), **outcome(result)}
        )

    windows = []
    for n in steps:
        seen = Observations(n * model.dt, truth.states[n // truth.every], 1.0)
        problem = FourDVar(model, X, None, [seen], n)
        windows.append(xr.concat([attempt(problem, one) for one in solvers.values()], "solver"))
    times = control["lead_time"][np.array(steps) // truth.every]
    return (
        xr.concat(windows, "window")
        .assign_coords(
            window=cf.variable("window", times.values, "length of the window", times.units),
            name=cf.variable("solver", list(solvers), "solver"),
            runs=cf.variable("runs", budgets, "nonlinear, TL and adjoint runs allowed"),
            member=control["member"],
        )
        .assign_attrs(title="4D-Var from one exact observation of the final state")
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, remark5)
