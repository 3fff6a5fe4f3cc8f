"""The control run, and the runs that are perturbed from it."""

import logging
from typing import Any

import numpy as np
import xarray as xr

from tlpipe.datasets import runs
from tlpipe.datasets.seeds import generators
from tlpipe.errors import BlowUpError
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import Model
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.resumable import resumable

log = logging.getLogger(__name__)
PIECES = 100  # in which a run that stores no states can be resumed


def trajectory(
    model: dict[str, Any],
    data: xr.Dataset | None,
    seed: int,
    experiment: str,
    members: int,
    spin_up_steps: int,
    steps: int,
    every: int,
    start: xr.Dataset | None = None,
    first: int = 0,
) -> xr.Dataset:
    """Spin each member up from a random state of its own, then run it.

    Members are numbered from `first`. Given a `start`, member 0 begins there, and the others at a
    distance of 1 from it.
    """
    built = runs.build_model(model, data)
    rngs = generators(seed, experiment, "start", range(first, first + members))
    if start is None:
        X = np.array([built.initial_state(rng) for rng in rngs])
    else:
        noise = [built.random_perturbation(rng, min(i, 1)) for i, rng in enumerate(rngs, first)]
        X = start["state"].to_numpy() + noise
    log.info(f"Spinning up {members} members for {spin_up_steps} steps.")
    try:
        X = advance(built, X, spin_up_steps)
    except BlowUpError as error:
        raise BlowUpError(f"During the spin-up, {error}") from None
    log.info(f"Running them for {steps} steps.")
    control = Trajectory.run(built, X, steps, every)
    return runs.to_dataset(control, model, data).assign_attrs(title="Control run")


def rerun(control: xr.Dataset, run: Trajectory, X: Array) -> xr.Dataset:
    if carried := run.model._carried:  # a clock stays the control's, even if X is a later state
        X = np.concatenate([X[:, :-carried], run.states[0, :, -carried:]], axis=1)
    states = Trajectory.run(run.model, X, run.steps, run.every).states
    return control.assign(state=control["state"].copy(data=states)).assign_attrs(
        title="Perturbed run"
    )


def advance(model: Model, X: Array, steps: int) -> Array:
    """`model.run`, in pieces."""
    X, ends = model.run(X, 0), np.unique(np.linspace(0, steps, PIECES + 1).round())
    for piece in resumable(ends, X):
        done, end = map(int, ends[piece - 1 : piece + 1])
        X[...] = model._run(X, end - done, done)
    return X
