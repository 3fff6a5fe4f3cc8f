"""Lorenz 96 in variables that make it nonlinear to every order: thesis appendix 4.A."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tlpipe.models.base import TendencyModel, require_positive
from tlpipe.models.lorenz96 import Lorenz96
from tlpipe.numerics.arrays import Array, as_states, dot


@dataclass(frozen=True)
class TransformedLorenz96(TendencyModel):
    """The state is z = X / (‖F‖ - ‖X‖). With r = ‖z‖ and u = F / ‖F‖, equation (4.81) is

    dz/dt = ‖F‖ s(z, z) / (1 + r) + (1 + r) (u + (u·z / r - 1) z).
    """

    size: int = 40
    forcing: float = 8.0
    dt: float = 0.01

    def __post_init__(self) -> None:
        require_positive(forcing=self._original.forcing)

    def tendency(self, X: Array) -> Array:
        z, r, u, cosine = self._polar(X)
        return self._F / (1 + r) * self._s(z) + (1 + r) * (u + (cosine - 1) * z)

    def tangent(self, X: Array, x: Array) -> Array:
        z, r, u, cosine = self._polar(X)
        d_s = self._original.tangent(z, x) + x
        return (
            self._F / (1 + r) * d_s
            + (1 + r) * ((cosine - 1) * x + z / r * dot(u, x))
            + self._by_radius(z, r, u, cosine) * dot(z / r, x)
        )

    def adjoint(self, X: Array, y: Array) -> Array:
        z, r, u, cosine = self._polar(X)
        d_s = self._original.adjoint(z, y) + y
        return (
            self._F / (1 + r) * d_s
            + (1 + r) * ((cosine - 1) * y + u * dot(z / r, y))
            + z / r * dot(self._by_radius(z, r, u, cosine), y)
        )

    def initial_state(self, rng: np.random.Generator) -> Array:
        X = self._original.initial_state(rng)
        return X / (self._F - self.norm(X))  # (4.76)

    def _by_radius(self, z: Array, r: Array, u: Array, cosine: Array) -> Array:
        """The tendency's partial derivative by r."""
        return -self._F / (1 + r) ** 2 * self._s(z) + u - z - cosine * z / r

    def _polar(self, z: Array) -> tuple[Array, Array, Array, Array]:
        z, u = as_states(z, self.size), np.full(self.size, self.size**-0.5)
        r = np.maximum(np.sqrt(dot(z, z)), np.finfo(float).tiny)  # so that z / r is 0 at the origin
        return z, r, u, dot(u, z) / r

    def _s(self, z: Array) -> Array:
        return self._original.tendency(z) + z - self.forcing

    @cached_property
    def _original(self) -> Lorenz96:
        return Lorenz96(self.size, self.forcing, self.dt)

    @property
    def _F(self) -> float:
        return self.forcing * self.size**0.5
