"""A nonlinear run, stored sparsely and replayed stage by stage."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.methods.results import DrawnResult, Labels
from tlpipe.models.base import Model, scheme_of
from tlpipe.models.schemes import Stages
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.resumable import resumable

ALL = slice(None)


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory(DrawnResult):
    """A run of the nonlinear model, about which the methods linearize. Make one with `run`.

    The linear runs recompute the states that are not stored, so storing fewer saves memory and
    changes no result.

    Attributes:
        model: The model that made the run.
        states: The stored states, of shape (time, ..., size), from the start to the end. Any axes
            in the middle are members.
        every: The number of time steps from one stored state to the next.

    Examples:
        >>> from tlpipe.methods import Trajectory
        >>> from tlpipe.models import Lorenz63
        >>> control = Trajectory.run(Lorenz63(dt=0.01), [1, 1, 20], steps=100, every=25)
        >>> control
        Trajectory(model=<Lorenz63>, states=<array of shape (5, 3)>, every=25)
        >>> control.times
        array([0.  , 0.25, 0.5 , 0.75, 1.  ])
    """

    model: Model
    states: Array
    every: int = 1

    @classmethod
    def run(cls, model: Model, X: Array, steps: int, every: int = 1) -> Self:
        """Run the nonlinear model, and store its states.

        Args:
            model: Any model.
            X: The initial state, of shape (size,), or (..., size) for several members.
            steps: The number of time steps.
            every: One state in so many steps is stored. It must divide `steps`.

        Returns:
            The run, with `steps // every + 1` states.

        Raises:
            BlowUpError: If the run overflows.
        """
        if every < 1 or steps < 0 or steps % every:
            raise InputError(
                f"Cannot store every {every} of {steps} steps. "
                "Give a positive `every` that divides `steps`."
            )
        X = model.run(X, 0)
        states = np.empty((steps // every + 1, *X.shape))
        states[0] = X
        for time in resumable(states):
            states[time] = scheme_of(model).run(states[time - 1], every, done=(time - 1) * every)
        return cls(model, states, every)

    @property
    def steps(self) -> int:
        """The number of time steps from the first state to the last."""
        return (len(self.states) - 1) * self.every

    @property
    def times(self) -> Array:
        """The time of each stored state, from 0, in the unit of the model's `dt`."""
        return np.arange(len(self.states), dtype=np.float64) * self.every * self.model.dt

    def to_xarray(self) -> xr.Dataset:
        """Give the states as the model's own variables, by `lead_time`. A flat one is `state`."""
        labels = Labels(self.model, self.times)
        return labels.dataset(Trajectory, labels.states(["lead_time", ...], self.states))

    def _interval(self, time: int) -> Self:
        """The piece that ends with this stored state, and starts with the one before."""
        return replace(self, states=self.states[time - 1 : time + 1])

    def _stages(self, backward: bool = False, intervals: slice = ALL) -> Iterator[Stages]:
        """The stages of each step in turn, or all of it in reverse, and `intervals` of that.

        Storing the stages would take far more room than recomputing them takes time. Restarting
        at each stored state keeps them on a run that another processor, rounding otherwise, wrote.
        """
        if not backward:
            for X in self.states[:-1][intervals]:
                yield from self._replay(X)
        else:
            for X in self.states[-2::-1][intervals]:
                yield from (stages[::-1] for stages in reversed(list(self._replay(X))))

    def _replay(self, X: Array) -> Iterator[Stages]:
        scheme = scheme_of(self.model)
        for _ in range(self.every):
            stages, X = scheme.stages(X)
            yield stages
