"""Limited-memory quasi-Newton directions, for many members at once."""

from collections import deque
from collections.abc import Callable
from copy import copy
from typing import Self

import numpy as np

from tlpipe.numerics.arrays import Array, dot
from tlpipe.numerics.cases import Mask, only

MEMORY = 10  # pairs of a step and its change of gradient


class QuasiNewton:
    """The step length is left to the caller, whose cost may change from one step to the next."""

    def __init__(self, metric: Callable[[Array], Array] = np.asarray) -> None:
        self._metric = metric  # W, where gradients are with respect to the product x · W y
        self._pairs: deque[tuple[Array, ...]] = deque(maxlen=MEMORY)
        self._last: tuple[Array, ...] = ()
        self._scale: Array | float = 1.0  # the inverse curvature along the last step

    def direction(self, x: Array, gradient: Array) -> Array:
        if self._last:
            s, y = x - self._last[0], gradient - self._last[1]
            Ws, Wy = self._metric(s), self._metric(y)
            # A pair without positive curvature gets no weight, so that directions go downhill.
            curved = dot(s, Wy) > 0
            rho = np.where(curved, 1 / dot(s, Wy), 0.0)
            self._scale = np.where(curved, dot(s, Wy) / dot(y, Wy), self._scale)
            self._pairs.append((s, y, Ws, Wy, rho))
        self._last = x, gradient

        p, shares = -gradient, []
        for _, y, Ws, _, rho in reversed(self._pairs):
            shares.append(rho * dot(Ws, p))
            p = p - shares[-1] * y
        p = self._scale * p
        for s, _, _, Wy, rho in self._pairs:
            p = p + (shares.pop() - rho * dot(Wy, p)) * s
        return p

    def _only(self, kept: Mask) -> Self:
        some = copy(self)
        some._pairs = deque((only(kept, *pair) for pair in self._pairs), maxlen=MEMORY)
        some._last = only(kept, *self._last)
        some._scale = self._scale[kept] if isinstance(self._scale, np.ndarray) else self._scale
        return some
