"""Limited-memory quasi-Newton directions, for many members at once."""

from collections import deque

import numpy as np

from tlpipe.numerics.arrays import Array, dot

MEMORY = 10


class QuasiNewton:
    """The step length is left to the caller, whose cost may change from one step to the next."""

    def __init__(self) -> None:
        self._pairs: deque[tuple[Array, Array, Array]] = deque(maxlen=MEMORY)
        self._last: tuple[Array, Array] | None = None
        self._scale: Array | float = 1.0

    def direction(self, x: Array, gradient: Array) -> Array:
        if self._last:
            s, y = x - self._last[0], gradient - self._last[1]
            # A pair without positive curvature gets no weight, so that directions go downhill.
            curved = dot(s, y) > 0
            rho = np.where(curved, 1 / dot(s, y), 0.0)
            self._scale = np.where(curved, dot(s, y) / dot(y, y), self._scale)
            self._pairs.append((s, y, rho))
        self._last = x, gradient

        p, shares = -gradient, []
        for s, y, rho in reversed(self._pairs):
            shares.append(rho * dot(s, p))
            p = p - shares[-1] * y
        p = self._scale * p
        for s, y, rho in self._pairs:
            p = p + (shares.pop() - rho * dot(y, p)) * s
        return p
