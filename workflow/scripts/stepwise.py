"""The relinearization that always converges, at several tolerances."""

from typing import Any

import numpy as np
import xarray as xr

from tlpipe.datasets import runs
from tlpipe.datasets.linear_runs import trajectories
from tlpipe.job.script import Snakemake, run
from tlpipe.methods.stepwise import relinearize_stepwise
from tlpipe.storage import cf


def stepwise(
    control: xr.Dataset,
    perturbed: xr.Dataset,
    tolerances: list[float],
    points: int = 1,
    **linear_model: Any,
) -> xr.Dataset:
    run, other = trajectories(control, perturbed, **linear_model)
    x0 = other.states[0] - run.states[0]
    with np.errstate(over="ignore", invalid="ignore"):
        results = [
            relinearize_stepwise(run, x0, tolerance, points=points) for tolerance in tolerances
        ]
    increments = np.array([result.increments for result in results])
    data = runs.increments_dataset(run, increments, "Stepwise relinearization")
    return data.rename(iteration="tolerance").assign(
        tolerance=cf.variable("tolerance", tolerances, "relative tolerance"),
        runs=cf.variable(("tolerance", "member"), [r.runs for r in results], "tangent linear runs"),
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, stepwise)
