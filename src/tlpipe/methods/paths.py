"""Runs kept at every stage, for short windows that are swept many times."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from tlpipe.methods.linearization import Linearization, for_members
from tlpipe.methods.trajectory import ALL, Trajectory
from tlpipe.models.base import Model, Stages
from tlpipe.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Path(Trajectory):
    """A state or an increment at each stage of each step, and at the end.

    It need not be a solution of the model, so it may be a background plus a linear increment.
    """

    stages: Array = field(kw_only=True)

    @classmethod
    def of(cls, model: Model, stages: Array, steps: int) -> Self:
        return cls(model, stages[:: len(stages[1:]) // steps], stages=stages)

    def plus(self, other: "Path", times: Array | float = 1.0) -> Self:
        return self.of(self.model, self.stages + times * other.stages, self.steps)

    def _stages(self, backward: bool = False, intervals: slice = ALL) -> Iterator[Stages]:
        steps = self.stages[:-1].reshape(self.steps, -1, *self.stages.shape[1:])
        return iter((steps[::-1, ::-1] if backward else steps)[intervals])


def run_path(model: Model, X: Array, steps: int) -> Path:
    """A nonlinear run. Members that blow up turn to NaN, and do not stop the others."""
    kept: list[Array] = []
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(steps):
            stages, X = model._stages(X)
            kept.extend(stages)
    return Path.of(model, np.array([*kept, X]), steps)


class PathModel:
    """A linearization made ready for repeated runs."""

    def __init__(self, about: Linearization) -> None:
        self._run, self._weights = about.control, about._weights
        self._points = list(about._points())

    def tangent(self, x0: Array) -> Path:
        model, x = self._run.model, for_members(self._run, x0)
        kept: list[Array] = []
        for points in self._points:
            stages, x = model._linear_step(points, self._weights, x)
            kept.extend(stages)
        return Path.of(model, np.array([*kept, x]), self._run.steps)

    def states(self, x0: Array) -> Array:
        """Those of `tangent`, which are much cheaper without the stages between them."""
        x = for_members(self._run, x0)
        kept = np.empty((len(self._points) + 1, *x.shape))
        kept[0] = x
        for step, points in enumerate(self._points, 1):
            kept[step] = x = self._run.model._linear_step(points, self._weights, x)[1]
        return kept

    def adjoint(self, forcing: Mapping[int, Array]) -> Array:
        """Σₙ Mᵀ(tₙ, 0) forcing[n], in one sweep back from the last step that has any."""
        model, y = self._run.model, forcing[max(forcing)]
        for step in reversed(range(max(forcing))):
            _, y = model._linear_step(self._points[step][::-1], self._weights, y, adjoint=True)
            if step in forcing:
                y = y + forcing[step]
        return y
