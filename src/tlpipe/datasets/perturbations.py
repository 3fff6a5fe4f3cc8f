"""The perturbed run: one function for each way to choose its start."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from tlpipe.datasets import runs
from tlpipe.datasets.background import background_covariance
from tlpipe.datasets.nonlinear import advance, rerun
from tlpipe.datasets.seeds import generators
from tlpipe.methods.scales import spread
from tlpipe.methods.trajectory import Trajectory
from tlpipe.numerics.arrays import Array


def random_perturbations(
    run: Trajectory, rngs: list[np.random.Generator], norms: ArrayLike
) -> Array:
    """One for the start of each member, drawn as its model asks. Members take the norms in turn."""
    return np.array(
        list(map(run.model._perturbation, rngs, run.states[0], np.resize(norms, len(rngs))))
    )


def randomly_perturbed(control: xr.Dataset, seed: int, experiment: str, norm: float) -> xr.Dataset:
    run = runs.from_dataset(control)
    x0 = random_perturbations(run, _generators(control, seed, experiment), norm)
    return rerun(control, run, run.states[0] + x0)


def perturbed_by_size(
    control: xr.Dataset, seed: int, experiment: str, sizes: list[float]
) -> xr.Dataset:
    """The members take the sizes, which are shares of the states' spread, in turn."""
    run = runs.from_dataset(control)
    norms = spread(run)[0] * np.array(sizes)
    x0 = random_perturbations(run, _generators(control, seed, experiment), norms)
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
    rngs = _generators(control, seed, experiment)
    errors = np.array([root @ rng.standard_normal(len(root)) for rng in rngs])
    return rerun(control, run, run.states[0] + errors)


def _generators(control: xr.Dataset, seed: int, experiment: str) -> list[np.random.Generator]:
    return generators(seed, experiment, "perturbation", control["member"].values)
