"""Models whose RK4 steps are compiled whole. That saves calls, and changes no formula."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from tlpipe.models.base import Stages, TendencyModel
from tlpipe.numerics.arrays import Array, as_rows, as_states

AT_ONCE = 200  # steps in one call, during which Python cannot be interrupted


class CompiledSteps(TendencyModel):
    """Both kernels take (member, state) arrays, and return four stages and then the result."""

    @property
    @abstractmethod
    def _is_compiled(self) -> bool:
        """Not for a subclass, which may have other equations."""

    @abstractmethod
    def _run_kernel(self, steps: int, X: Array) -> Array:
        """After more than one step, it may leave the stages out."""

    @abstractmethod
    def _linear_kernel(
        self, adjoint: bool, dt: float, points: Array, weights: Array, x: Array
    ) -> Array:
        """`points` is (stage, weight, member, state)."""

    def _run(self, X: Array, steps: int, done: int = 0) -> Array:
        if not self._is_compiled:
            return super()._run(X, steps, done)
        for start in range(0, steps, AT_ONCE):
            count = min(AT_ONCE, steps - start)
            final = self._run_kernel(int(count), as_rows(X))[-1].reshape(X.shape)
            # The general code finds the time of a blow-up.
            X = final.copy() if np.isfinite(final).all() else super()._run(X, count, done + start)
        return X

    def _stages(self, X: Array) -> tuple[Stages, Array]:
        if not self._is_compiled:
            return super()._stages(X)
        X = as_states(X, self.size)
        out = self._run_kernel(1, as_rows(X)).reshape(5, *X.shape)
        return out[:-1], out[-1]

    def _linear_step(
        self,
        points: Any,
        weights: Sequence[float],
        x: Array,
        adjoint: bool = False,
        backward: bool = False,
    ) -> tuple[Stages, Array]:
        if not self._is_compiled:
            return super()._linear_step(points, weights, x, adjoint, backward)
        about, x = np.asarray(points, np.float64), as_states(x, self.size)
        if about.shape[2:] != x.shape:
            x = np.broadcast_to(x, np.broadcast_shapes(x.shape, about.shape[2:]))
            about = np.expand_dims(about, tuple(range(2, 4 + x.ndim - about.ndim)))
            about = np.broadcast_to(about, (*about.shape[:2], *x.shape))
        about = as_rows(about).reshape(4, len(weights), -1, self.size)
        dt = float(-self.dt if backward else self.dt)
        out = self._linear_kernel(adjoint, dt, about, np.array(weights, np.float64), as_rows(x))
        out = out.reshape(5, *x.shape)
        return out[:-1], out[-1]
