"""The model of Lorenz (1996). One time unit stands for five days."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np

from tlpipe.errors import InputError
from tlpipe.models.base import TendencyModel, require_positive
from tlpipe.numerics.arrays import Array, over_members
from tlpipe.numerics.compiled import helper, kernel


@dataclass(frozen=True)
class Lorenz96(TendencyModel):
    """dXᵢ/dt = Xᵢ₋₁ (Xᵢ₊₁ - Xᵢ₋₂) - Xᵢ + F on a circle: Stappers and Barkmeijer (2012), (B.1)."""

    size: int = 40
    forcing: float = 8.0
    dt: float = 0.01

    def __post_init__(self) -> None:
        if not isinstance(self.size, Integral) or self.size < 1:
            raise InputError(f"size is {self.size!r}. Give a whole number above zero.")
        if not np.isfinite(self.forcing):
            raise InputError(f"forcing is {self.forcing}. Give a finite number.")
        require_positive(dt=self.dt)

    def tendency(self, X: Array) -> Array:
        return over_members(_tendency, float(self.forcing), self.size, X)

    def tangent(self, X: Array, x: Array) -> Array:
        return over_members(_tangent, None, self.size, X, x)

    def adjoint(self, X: Array, y: Array) -> Array:
        return over_members(_adjoint, None, self.size, X, y)

    @property
    def energy_sphere(self) -> tuple[float, float]:
        """Each coordinate of the centre, and the radius, of the sphere C on which dE/dt = 0."""
        return self.forcing / 2, abs(self.forcing) / 2 * self.size**0.5

    def initial_state(self, rng: np.random.Generator) -> Array:
        centre, radius = self.energy_sphere
        return centre + self.random_perturbation(rng, radius)


@helper
def _wrap(values: Array, ring: Array) -> None:
    """Copy with two cyclic neighbours on either side, so that ring[i + 2] is values[i]."""
    size = len(values)
    for i in range(size):
        ring[i + 2] = values[i]
    for i in range(2):
        ring[1 - i] = ring[size + 1 - i]
        ring[size + 2 + i] = ring[2 + i]


@kernel
def _tendency(forcing: float, states: Array) -> Array:
    members, size = states.shape
    out, X = np.empty_like(states), np.empty(size + 4)
    for k in range(members):
        _wrap(states[k], X)
        for i in range(2, size + 2):
            out[k, i - 2] = X[i - 1] * (X[i + 1] - X[i - 2]) - X[i] + forcing
    return out


@kernel
def _tangent(_: None, states: Array, perturbations: Array) -> Array:
    members, size = states.shape
    out, X, x = np.empty_like(states), np.empty(size + 4), np.empty(size + 4)
    for k in range(members):
        _wrap(states[k], X)
        _wrap(perturbations[k], x)
        for i in range(2, size + 2):
            out[k, i - 2] = (
                x[i - 1] * (X[i + 1] - X[i - 2]) + X[i - 1] * (x[i + 1] - x[i - 2]) - x[i]
            )
    return out


@kernel
def _adjoint(_: None, states: Array, gradients: Array) -> Array:
    members, size = states.shape
    out, X, y = np.empty_like(states), np.empty(size + 4), np.empty(size + 4)
    for k in range(members):
        _wrap(states[k], X)
        _wrap(gradients[k], y)
        for i in range(2, size + 2):
            out[k, i - 2] = (
                y[i + 1] * (X[i + 2] - X[i - 1]) + y[i - 1] * X[i - 2] - y[i + 2] * X[i + 1] - y[i]
            )
    return out
