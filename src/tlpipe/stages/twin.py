"""Twin experiments: the control run is the background, and the perturbed run is the truth."""

import numpy as np
import xarray as xr

from tlpipe import cf
from tlpipe.numerics.arrays import Array
from tlpipe.stages import runs
from tlpipe.stages.nonlinear import rerun
from tlpipe.stages.seeds import generators


def background_covariance(size: int, error: float, correlation_length: float) -> Array:
    """Exponential in the chord between points on a circle, which keeps it positive definite."""
    chord = size / np.pi * np.sin(np.pi * np.abs(np.subtract.outer(*[np.arange(size)] * 2)) / size)
    return error**2 * np.exp(-chord / correlation_length)


def truth(control: xr.Dataset, seed: int, experiment: str, B: dict[str, float]) -> xr.Dataset:
    """A run from the background plus an error drawn from B."""
    run = runs.from_dataset(control)
    root = np.linalg.cholesky(background_covariance(run.model.size, **B))
    rngs = generators(seed, experiment, "perturbation", control["member"].values)
    errors = np.array([root @ rng.standard_normal(len(root)) for rng in rngs])
    return rerun(control, run, run.states[0] + errors)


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
