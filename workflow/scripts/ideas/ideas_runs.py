"""The one pair of Lorenz 96 runs that the pictures share."""

import numpy as np
from matplotlib.axes import Axes

from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.lorenz96 import Lorenz96
from tlpipe.numerics.arrays import Array

NORM, STEPS = 5, 150
TIME = "Time (model time units)"
NOTE = f"Lorenz 96 with 40 values, and a random perturbation of norm {NORM}."
ONE_VALUE = f"{NOTE} The first of the values is shown."


def pair(model: Lorenz96, steps: int = STEPS) -> tuple[Trajectory, Trajectory, Array]:
    """The control run, the perturbed run and the true increment."""
    rng = np.random.default_rng(0)
    # This is too short for chaos to make the pictures depend on the processor.
    X = model.run(model.initial_state(rng), 500)
    control, perturbed = (
        Trajectory.run(model, start, steps)
        for start in (X, X + model.random_perturbation(rng, NORM))
    )
    return control, perturbed, perturbed.states - control.states


def draw_increment(ax: Axes, time: Array, x: Array) -> None:
    """As a broad band, on which an exact estimate can still be seen."""
    ax.plot(time, x[:, 0], color="0.8", linewidth=6, label="True increment")
    reach = 2 * abs(x[:, 0]).max()
    ax.set(xlabel=TIME, ylabel="Increment", ylim=(-reach, reach))
