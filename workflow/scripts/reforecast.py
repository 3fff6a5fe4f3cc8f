"""Nonlinear runs from estimated initial increments."""

import numpy as np
import xarray as xr

from tlpipe.datasets import runs
from tlpipe.job.script import Snakemake, run
from tlpipe.numerics.resumable import resumable


def reforecast(control: xr.Dataset, estimate: xr.Dataset) -> xr.Dataset:
    """A wild estimate may blow its run up. That is a result, so it is recorded as divergence."""
    run = runs.from_dataset(control)
    X = run.states[0] + estimate["increment"].to_numpy()[:, 0]
    increments = np.empty((len(X), *run.states.shape))
    increments[:, 0] = X - run.states[0]
    with np.errstate(over="ignore", invalid="ignore"):
        for time in resumable(increments.swapaxes(0, 1), X):
            for _ in range(run.every):
                X[...] = run.model.step(X)
            increments[:, time] = X - run.states[time]
    title = "Nonlinear run from each estimate, less control"
    return runs.increments_dataset(run, increments, title).assign(
        iteration=estimate["iteration"].variable
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, reforecast)
