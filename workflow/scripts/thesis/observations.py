"""Noisy observations of the truth of a twin experiment."""

import numpy as np
import xarray as xr

from tlpipe.datasets.seeds import generators
from tlpipe.job.script import Snakemake, run
from tlpipe.storage import cf


def observations(
    truth: xr.Dataset, seed: int, experiment: str, steps: list[int], spacing: int, error: float
) -> xr.Dataset:
    """Every so many of the truth's values, at these steps, with independent Gaussian errors."""
    times = [step // truth.attrs["steps_per_output"] for step in steps]
    seen = truth["state"].isel(lead_time=times, component=slice(0, None, spacing))
    rngs = generators(seed, experiment, "observations", truth["member"].values)
    noise = np.stack([rng.standard_normal(seen[:, 0].shape) for rng in rngs], axis=1)
    where = np.arange(0, truth.sizes["component"], spacing, dtype=np.int32)
    dims = ("lead_time", "member", "point")
    return xr.Dataset(
        {
            "observed": cf.variable(dims, seen.values + error * noise, "observation", seen.units),
            "error": cf.variable((), error, "standard deviation of its error", seen.units),
            "step": cf.variable("lead_time", np.array(steps, np.int32), "time step"),
        },
        {"point": cf.variable("point", where, "observed component"), **seen.coords},
        {"title": "Observations of the perturbed run"},
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, observations)
