"""Lorenz 96 with all its arithmetic in single precision, for the study of round-off."""

from dataclasses import dataclass

import numpy as np

from tlpipe.models.lorenz96 import Lorenz96
from tlpipe.models.schemes import RungeKutta, Scheme
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.rk4 import StageFunction


@dataclass(frozen=True)
class SinglePrecisionLorenz96(Lorenz96):
    """NumPy keeps float32 through products with Python floats, so one cast a step is enough."""

    def tendency(self, X: Array) -> Array:
        return _advection(X, X) - X + float(self.forcing)

    def tangent(self, X: Array, x: Array) -> Array:
        return _advection(X, x) + _advection(x, X) - x

    def __tlpipe_scheme__(self) -> Scheme:
        return _InSinglePrecision(self)


class _InSinglePrecision(RungeKutta):
    def advance(self, f: StageFunction, x: Array, backward: bool = False) -> Array:
        return super().advance(f, x.astype(np.float32), backward)


def _advection(a: Array, b: Array) -> Array:
    return _roll(a, 1) * (_roll(b, -1) - _roll(b, 2))


def _roll(a: Array, shift: int) -> Array:
    """`np.roll` on the last axis, in a third of its time."""
    return np.concatenate([a[..., -shift:], a[..., :-shift]], axis=-1)
