"""Distances on the attractor."""

import numpy as np
import xarray as xr

from tlpipe.datasets import runs
from tlpipe.job.script import Snakemake, run
from tlpipe.storage import cf


def lagged_distance(control: xr.Dataset, max_lag_steps: int) -> xr.Dataset:
    """‖X(t) - X(t - δt)‖ over the same times t for every lag: the run less the longest lag."""
    run = runs.from_dataset(control)
    X, lags, units = run.states, max_lag_steps // run.every, run.model.units
    differences = (X[lags:] - X[lags - i : -i] for i in range(1, lags + 1))
    distance = np.array([run.model.norm(x).ravel() for x in differences])
    statistics = {"mean": distance.mean(1), "least": distance.min(1), "greatest": distance.max(1)}
    return xr.Dataset(
        {
            name: cf.variable("lag", values, f"{name} distance", units.norm)
            for name, values in statistics.items()
        },
        {"lag": cf.variable("lag", control["lead_time"].values[1 : lags + 1], "lag", units.time)},
        {"title": "Distance between lagged states"},
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, lagged_distance)
