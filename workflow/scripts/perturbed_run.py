"""The nonlinear run whose difference from the control the linear runs estimate."""

from typing import Any

import numpy as np
import xarray as xr

from tlpipe.datasets import runs
from tlpipe.datasets.background import background_covariance
from tlpipe.datasets.nonlinear import advance, rerun
from tlpipe.datasets.perturbations import perturbed_by_size
from tlpipe.datasets.seeds import generators
from tlpipe.job.script import Snakemake, run


def perturbed_run(control: xr.Dataset, **settings: Any) -> xr.Dataset:
    if "lag_steps" in settings:
        return lagged(control, **settings)
    if "sizes" in settings:
        return perturbed_by_size(control, **settings)
    return (truth if "B" in settings else randomly_perturbed)(control, **settings)


def randomly_perturbed(control: xr.Dataset, seed: int, experiment: str, norm: float) -> xr.Dataset:
    run = runs.from_dataset(control)
    rngs = generators(seed, experiment, "perturbation", control["member"].values)
    x0 = np.array([run.model.random_perturbation(rng, norm) for rng in rngs])
    return rerun(control, run, run.states[0] + x0)


def lagged(control: xr.Dataset, lag_steps: int) -> xr.Dataset:
    """A run from the state that the control has so many steps later."""
    run = runs.from_dataset(control)
    stored = min(lag_steps, run.steps) // run.every
    return rerun(
        control, run, advance(run.model, run.states[stored], lag_steps - stored * run.every)
    )


def truth(control: xr.Dataset, seed: int, experiment: str, B: dict[str, float]) -> xr.Dataset:
    """A run from the background plus an error drawn from B."""
    run = runs.from_dataset(control)
    root = np.linalg.cholesky(background_covariance(run.model.size, **B))
    rngs = generators(seed, experiment, "perturbation", control["member"].values)
    errors = np.array([root @ rng.standard_normal(len(root)) for rng in rngs])
    return rerun(control, run, run.states[0] + errors)


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, perturbed_run)
