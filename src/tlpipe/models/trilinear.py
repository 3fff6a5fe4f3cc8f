"""Lorenz 96 with a cubic damping, for which the trajectory X + x/2 is no longer exact."""

from dataclasses import dataclass

import numpy as np

from tlpipe.errors import InputError
from tlpipe.models.base import require_positive
from tlpipe.models.lorenz96 import Lorenz96
from tlpipe.numerics.arrays import Array, over_members
from tlpipe.numerics.jit.compiled import helper, kernel


@dataclass(frozen=True)
class TrilinearLorenz96(Lorenz96):
    """Lorenz 96 with a cubic term, so that it takes two quadrature points to linearize it exactly.

    It adds α (1 - ‖X‖² / ‖F‖²) X to the tendency of `Lorenz96`, where ‖F‖² is `size` times the
    square of `forcing`: (44) of Stappers and Barkmeijer (2012). All values are pure numbers.

    Attributes:
        size: The number of points on the circle.
        forcing: The forcing at each point, above zero.
        dt: The time step, in model time units.
        alpha: α, the strength of the term, per unit of model time. With 0 this is Lorenz 96.
    """

    alpha: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive(forcing=self.forcing)
        if not 0 <= self.alpha < np.inf:
            raise InputError(f"alpha is {self.alpha}. Give a finite number of zero or more.")

    @property
    def __constants(self) -> tuple[float, float]:
        return float(self.alpha), float(self.size * self.forcing**2)

    def tendency(self, X: Array) -> Array:
        return super().tendency(X) + over_members(_term, self.__constants, self.size, X)

    def tangent(self, X: Array, x: Array) -> Array:
        return super().tangent(X, x) + over_members(_derivative, self.__constants, self.size, X, x)

    def adjoint(self, X: Array, y: Array) -> Array:
        # The term is a gradient, so its derivative is symmetric.
        return super().adjoint(X, y) + over_members(_derivative, self.__constants, self.size, X, y)


@helper
def _dot(x: Array, y: Array) -> float:
    total = 0.0
    for i in range(len(x)):
        total += x[i] * y[i]
    return total


@kernel
def _term(constants: tuple[float, float], X: Array) -> Array:
    alpha, F2 = constants
    out = np.empty_like(X)
    for k in range(len(X)):
        rate = 1 - _dot(X[k], X[k]) / F2
        for i in range(X.shape[1]):
            out[k, i] = alpha * rate * X[k, i]
    return out


@kernel
def _derivative(constants: tuple[float, float], X: Array, x: Array) -> Array:
    alpha, F2 = constants
    out = np.empty_like(X)
    for k in range(len(X)):
        rate, d_rate = 1 - _dot(X[k], X[k]) / F2, -2 * _dot(X[k], x[k]) / F2
        for i in range(X.shape[1]):
            out[k, i] = alpha * (rate * x[k, i] + d_rate * X[k, i])
    return out
