"""The control run, and the runs that are perturbed from it."""

import json
import logging
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from tlpipe.datasets import runs
from tlpipe.datasets.description import description
from tlpipe.datasets.seeds import generators
from tlpipe.datasets.start_files import read_states
from tlpipe.errors import BlowUpError
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import Model, scheme_of, space_of
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.resumable import resumable
from tlpipe.storage import cf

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
    start_file: dict[str, Any] | None = None,
    spun_up: xr.Dataset | None = None,
    describe: bool = False,
    breeding: Sequence[int] = (0, 1),
) -> xr.Dataset:
    """Spin each member up from a random state of its own, then run it.

    Members are numbered from `first`. One of these may take the place of the random states:

    start       a single state. Member 0 begins there, and the others at a distance of 1 from it
    start_file  the paths of a user's own states, and how they are read
    spun_up     another run, whose members begin where these are to

    If `describe`, the result has the `description` of the model too. `breeding` is a number of
    cycles and the steps of each. They end the spin-up, and the state at the start of each is kept.
    """
    built, numbers = runs.build_model(model, data), range(first, first + members)
    rngs = generators(seed, experiment, "start", numbers)
    if start_file is not None:
        X = read_states(model=built, members=numbers, **start_file)
    elif spun_up is not None:
        X = spun_up["state"].to_numpy()[0].copy()
        if built.time_of(X).any():  # a clock counts steps, and those of the spin-up may differ
            other = runs.build_model(json.loads(spun_up.attrs["model"]), spun_up)
            X[:, -1] = np.rint(other.time_of(X) / built.dt)
    elif start is not None:
        noise = [built.random_perturbation(rng, min(i, 1)) for i, rng in enumerate(rngs, first)]
        X = start["state"].to_numpy() + noise
    else:
        X = np.array([built.initial_state(rng) for rng in rngs])
    cycles, cycle_steps = breeding
    log.info(f"Spinning up {members} members for {spin_up_steps} steps.")
    try:
        X = advance(built, X, spin_up_steps - cycles * cycle_steps)
        if cycles:
            *earlier, X = Trajectory.run(built, X, cycles * cycle_steps, cycle_steps).states
    except BlowUpError as error:
        raise BlowUpError(f"During the spin-up, {error}") from None
    log.info(f"Running them for {steps} steps.")
    control = Trajectory.run(built, X, steps, every)
    dataset = runs.to_dataset(control, model, data).assign_attrs(title="Control run")
    if cycles:
        dims, meaning = ("cycle", "member", "component"), "state at the start of a breeding cycle"
        dataset["earlier_state"] = cf.variable(dims, np.array(earlier), meaning, built.units.state)
    return dataset.assign(description(built)) if describe else dataset


def rerun(control: xr.Dataset, run: Trajectory, X: Array) -> xr.Dataset:
    """A run like the control, from the states X."""
    # A clock stays the control's, even if X is a later state.
    if carried := space_of(run.model).carried:
        X = np.concatenate([X[:, :-carried], run.states[0, :, -carried:]], axis=1)
    states = Trajectory.run(run.model, X, run.steps, run.every).states
    control = control.drop_vars("earlier_state", errors="ignore")
    return control.assign(state=control["state"].copy(data=states)).assign_attrs(
        title="Perturbed run"
    )


def advance(model: Model, X: Array, steps: int) -> Array:
    """`model.run`, in pieces after which an interrupted job can resume."""
    X, ends = model.run(X, 0), np.unique(np.linspace(0, steps, PIECES + 1).round())
    for piece in resumable(ends, X):
        done, end = map(int, ends[piece - 1 : piece + 1])
        X[...] = scheme_of(model).run(X, end - done, done)
    return X
