"""The perturbed run: one function for each way to choose its start."""

from typing import Any

import numpy as np
import xarray as xr

from tlpipe.datasets import runs
from tlpipe.datasets.background import background_covariance
from tlpipe.datasets.directions import perturbations
from tlpipe.datasets.nonlinear import advance, rerun
from tlpipe.datasets.seeds import generators
from tlpipe.datasets.start_files import read_states
from tlpipe.methods.scales import spread


def perturbed_by_norm(
    control: xr.Dataset, seed: int, experiment: str, norm: float, **direction: Any
) -> xr.Dataset:
    """`direction` is as `perturbations` takes it. By default it is random."""
    run, rngs = runs.from_dataset(control), _generators(control, seed, experiment)
    return rerun(control, run, run.states[0] + perturbations(control, run, rngs, norm, **direction))


def perturbed_by_size(
    control: xr.Dataset, seed: int, experiment: str, sizes: list[float], **direction: Any
) -> xr.Dataset:
    """The members take the sizes, which are shares of the states' spread, in turn."""
    run, rngs = runs.from_dataset(control), _generators(control, seed, experiment)
    x0 = perturbations(control, run, rngs, spread(run)[0] * np.array(sizes), **direction)
    return rerun(control, run, run.states[0] + x0)


def from_file(control: xr.Dataset, start_file: dict[str, Any]) -> xr.Dataset:
    """A run from a user's own states."""
    run = runs.from_dataset(control)
    members = list(control["member"].values)
    return rerun(control, run, read_states(model=run.model, members=members, **start_file))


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
    rngs = _generators(control, seed, experiment)
    errors = np.array([root @ rng.standard_normal(len(root)) for rng in rngs])
    return rerun(control, run, run.states[0] + errors)


def _generators(control: xr.Dataset, seed: int, experiment: str) -> list[np.random.Generator]:
    return generators(seed, experiment, "perturbation", control["member"].values)
