"""A nonlinear run, stored sparsely and replayed stage by stage."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tlpipe.errors import InputError
from tlpipe.models.base import Model, scheme_of
from tlpipe.models.schemes import Stages
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.resumable import resumable

ALL = slice(None)


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The states of a run as (time, ..., state), one for every `every` steps."""

    model: Model
    states: Array
    every: int = 1

    @classmethod
    def run(cls, model: Model, X: Array, steps: int, every: int = 1) -> Self:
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
        return (len(self.states) - 1) * self.every

    @property
    def times(self) -> Array:
        """The time of each stored state, in the units of the model's dt."""
        return np.arange(len(self.states), dtype=np.float64) * self.every * self.model.dt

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
