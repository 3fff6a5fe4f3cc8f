"""Lorenz 96 in variables that make it nonlinear to every order: thesis appendix 4.A."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tlpipe.models.base import TendencyModel, require_positive
from tlpipe.models.lorenz96 import Lorenz96
from tlpipe.numerics.arrays import Array, as_states, dot


@dataclass(frozen=True)
class TransformedLorenz96(TendencyModel):
    """Lorenz 96 in variables that make it nonlinear to every order, so no quadrature is exact.

    The state is z = X / (‖F‖ - ‖X‖), where X is that of `Lorenz96` and F has the forcing at every
    point. With r = ‖z‖, u = F / ‖F‖ and s for the advection term of Lorenz 96, it follows

    dz/dt = ‖F‖ s(z, z) / (1 + r) + (1 + r) (u + (u·z / r - 1) z),

    which is (4.81) of Stappers' thesis. All values are pure numbers.

    Attributes:
        size: The number of points on the circle.
        forcing: The forcing at each point, above zero.
        dt: The time step, in model time units.
    """

    size: int = 40
    forcing: float = 8.0
    dt: float = 0.01

    def __post_init__(self) -> None:
        require_positive(forcing=self.__original.forcing)

    def tendency(self, X: Array) -> Array:
        z, r, u, cosine = self.__polar(X)
        return self.__F / (1 + r) * self.__s(z) + (1 + r) * (u + (cosine - 1) * z)

    def tangent(self, X: Array, x: Array) -> Array:
        z, r, u, cosine = self.__polar(X)
        d_s = self.__original.tangent(z, x) + x
        return (
            self.__F / (1 + r) * d_s
            + (1 + r) * ((cosine - 1) * x + z / r * dot(u, x))
            + self.__by_radius(z, r, u, cosine) * dot(z / r, x)
        )

    def adjoint(self, X: Array, y: Array) -> Array:
        z, r, u, cosine = self.__polar(X)
        d_s = self.__original.adjoint(z, y) + y
        return (
            self.__F / (1 + r) * d_s
            + (1 + r) * ((cosine - 1) * y + u * dot(z / r, y))
            + z / r * dot(self.__by_radius(z, r, u, cosine), y)
        )

    def initial_state(self, rng: np.random.Generator) -> Array:
        X = self.__original.initial_state(rng)
        return X / (self.__F - self.norm(X))  # (4.76)

    def __by_radius(self, z: Array, r: Array, u: Array, cosine: Array) -> Array:
        """The tendency's partial derivative by r."""
        return -self.__F / (1 + r) ** 2 * self.__s(z) + u - z - cosine * z / r

    def __polar(self, z: Array) -> tuple[Array, Array, Array, Array]:
        z, u = as_states(z, self.size), np.full(self.size, self.size**-0.5)
        r = np.maximum(np.sqrt(dot(z, z)), np.finfo(float).tiny)  # so that z / r is 0 at the origin
        return z, r, u, dot(u, z) / r

    def __s(self, z: Array) -> Array:
        return self.__original.tendency(z) + z - self.forcing

    @cached_property
    def __original(self) -> Lorenz96:
        return Lorenz96(self.size, self.forcing, self.dt)

    @property
    def __F(self) -> float:
        return self.forcing * self.size**0.5
