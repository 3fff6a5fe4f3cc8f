"""Runs kept at every stage, for short windows that are swept many times."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from tlpipe.methods.linearization import Linearization, integrate, weighted
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import Model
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

    def _stages(self, backward: bool = False) -> Iterator[list[Array]]:
        steps = self.stages[:-1].reshape(self.steps, -1, *self.stages.shape[1:])
        return map(list, steps[::-1, ::-1] if backward else steps)


def run_path(model: Model, X: Array, steps: int) -> Path:
    """A nonlinear run. Members that blow up turn to NaN, and do not stop the others."""
    kept = []
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(steps):
            stages, X = model._stages(X)
            kept += stages
    return Path.of(model, np.array([*kept, X]), steps)


class PathModel:
    """A linearization made ready for repeated runs."""

    def __init__(self, about: Linearization) -> None:
        self._run, self._weights, self._points = (
            about.control,
            about._weights,
            list(about._points()),
        )

    def tangent(self, x0: Array) -> Path:
        model, kept = self._run.model, []

        def f(points: list[Array], x: Array) -> Array:
            kept.append(x)
            return weighted(model.tangent, self._weights, points, x)

        final = integrate(self._run, f, self._points, x0)[-1]
        return Path.of(model, np.array([*kept, final]), self._run.steps)

    def adjoint(self, forcing: Mapping[int, Array]) -> Array:
        """Σₙ Mᵀ(tₙ, 0) forcing[n], in one sweep back from the last step that has any."""

        def f(stage: int, y: Array) -> Array:
            return weighted(self._run.model.adjoint, self._weights, points[-1 - stage], y)

        y = forcing[max(forcing)]
        for step in reversed(range(max(forcing))):
            points = self._points[step]
            y = self._run.model._advance(f, y)
            if step in forcing:
                y = y + forcing[step]
        return y
