"""Runs kept at every stage, for short windows that are swept many times."""

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Self

import numpy as np

from tlpipe.methods.linearization import Linearization
from tlpipe.methods.trajectory import ALL, Trajectory
from tlpipe.models.base import Model, scheme_of
from tlpipe.models.schemes import Stages
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.cases import Mask, states_of


@dataclass(frozen=True, eq=False)
class StageTrajectory(Trajectory):
    """A state or an increment at each stage of each step, and at the end.

    It need not be a solution of the model, so it may be a background plus a linear increment.
    """

    stages: Array = field(kw_only=True)

    @classmethod
    def of(cls, model: Model, stages: Array, steps: int) -> Self:
        return cls(model, stages[:: len(stages[1:]) // steps], stages=stages)

    def plus(self, other: "StageTrajectory", times: Array | float = 1.0) -> Self:
        return self.of(self.model, self.stages + times * other.stages, self.steps)

    def _only(self, kept: Mask) -> Self:
        return self.of(self.model, states_of(kept, self.stages), self.steps)

    @property
    def _by_step(self) -> Array:
        """As (step, stage, ..., state), without the end."""
        return self.stages[:-1].reshape(self.steps, -1, *self.stages.shape[1:])

    def _stages(self, backward: bool = False, intervals: slice = ALL) -> Iterator[Stages]:
        return iter((self._by_step[::-1, ::-1] if backward else self._by_step)[intervals])


def run_stages(model: Model, X: Array, steps: int) -> StageTrajectory:
    """A nonlinear run. Members that blow up turn to NaN, and do not stop the others."""
    with np.errstate(over="ignore", invalid="ignore"):
        return StageTrajectory.of(model, scheme_of(model).run_stages(X, steps), steps)


class StageModel:
    """A linearization made ready for repeated runs."""

    def __init__(self, about: Linearization) -> None:
        control, perturbed = about.control, about.perturbed
        self._model, self._weights = control.model, about._weights
        self._scheme = scheme_of(control.model)
        # The points are (step, stage, node, ..., state).
        if isinstance(control, StageTrajectory) and not perturbed:
            self._points = control._by_step[:, :, None]  # no copy
        elif isinstance(control, StageTrajectory) and isinstance(perturbed, StageTrajectory):
            by_node = about._between(control._by_step, perturbed._by_step)
            self._points = np.ascontiguousarray(np.moveaxis(by_node, 0, 2))
        else:
            self._points = np.array(list(about._points()))

    def tangent(self, x0: Array) -> StageTrajectory:
        return StageTrajectory.of(self._model, self._forward(x0, 1), len(self._points))

    def states(self, x0: Array) -> Array:
        """Those of `tangent`, which are much cheaper without the stages between them."""
        states = self._forward(x0, self._points.shape[1])
        states[0] = x0  # with any values that the model only carries along
        return states

    def adjoint(self, forcing: Mapping[int, Array]) -> Array:
        """Σₙ Mᵀ(tₙ, 0) forcing[n], in one sweep back from the last step that has any."""
        y = forcing[max(forcing)]
        for end, start in pairwise(sorted({0, *forcing}, reverse=True)):
            points, y = self._points[start:end], self._for_members(y)
            every = len(points) * points.shape[1]
            y = self._scheme.sweep(points, self._weights, y, every, adjoint=True)[-1]
            if start in forcing:
                y = y + forcing[start]
        return y

    def _forward(self, x0: Array, every: int) -> Array:
        return self._scheme.sweep(self._points, self._weights, self._for_members(x0), every)

    def _for_members(self, x: Array) -> Array:
        shape = self._points.shape[3:]
        return x if x.shape == shape else np.broadcast_to(x, np.broadcast_shapes(x.shape, shape))

    def _only(self, kept: Mask) -> Self:
        some = copy(self)
        some._points = states_of(kept, self._points)
        return some
