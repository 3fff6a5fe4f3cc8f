"""RK4 steps that are compiled whole. That saves calls, and changes no formula."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from tlpipe.models.schemes import RungeKutta, Stages
from tlpipe.numerics.arrays import Array, as_rows, as_states

AT_ONCE = 200  # steps in one call, during which Python cannot be interrupted


class CompiledSteps(RungeKutta, ABC):
    """Both kernels take (member, state) arrays, and return four stages and then the result.

    A subclass of the model may have other equations, and so gets the general scheme.
    """

    @abstractmethod
    def _run_kernel(self, steps: int, X: Array) -> Array:
        """After more than one step, it may leave the stages out."""

    @abstractmethod
    def _linear_kernel(
        self, adjoint: bool, dt: float, points: Array, weights: Array, x: Array
    ) -> Array:
        """`points` is (stage, weight, member, state)."""

    def run(self, X: Array, steps: int, done: int = 0) -> Array:
        for start in range(0, steps, AT_ONCE):
            count = min(AT_ONCE, steps - start)
            final = self._run_kernel(int(count), as_rows(X))[-1].reshape(X.shape)
            # The general code finds the time of a blow-up.
            X = final.copy() if np.isfinite(final).all() else super().run(X, count, done + start)
        return X

    def stages(self, X: Array) -> tuple[Stages, Array]:
        X = as_states(X, self.model.size)
        out = self._run_kernel(1, as_rows(X)).reshape(5, *X.shape)
        return out[:-1], out[-1]

    def linear_step(
        self,
        points: Any,
        weights: Sequence[float],
        x: Array,
        adjoint: bool = False,
        backward: bool = False,
    ) -> tuple[Stages, Array]:
        about, x = np.asarray(points, np.float64), as_states(x, self.model.size)
        if about.shape[2:] != x.shape:
            x = np.broadcast_to(x, np.broadcast_shapes(x.shape, about.shape[2:]))
            about = np.expand_dims(about, tuple(range(2, 4 + x.ndim - about.ndim)))
            about = np.broadcast_to(about, (*about.shape[:2], *x.shape))
        about = as_rows(about).reshape(4, len(weights), -1, self.model.size)
        dt = float(-self.model.dt if backward else self.model.dt)
        out = self._linear_kernel(adjoint, dt, about, np.array(weights, np.float64), as_rows(x))
        out = out.reshape(5, *x.shape)
        return out[:-1], out[-1]
