"""The convection model of Lorenz (1963)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from tlpipe.models.base import ModelSpace, TendencyModel, require_positive
from tlpipe.numerics.arrays import Array, as_states
from tlpipe.operators.space import Space

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Lorenz63(TendencyModel):
    """The convection model of Lorenz (1963). Its state is the three pure numbers X, Y and Z.

    Its equations are dX/dt = σ (Y - X), dY/dt = X (ρ - Z) - Y and dZ/dt = X Y - β Z. It is
    bilinear: no term is more than a product of two values.

    Attributes:
        sigma: σ, the Prandtl number.
        rho: ρ, the Rayleigh number over its critical value.
        beta: β, which depends on the shape of the convection cell.
        dt: The time step, in model time units.

    Examples:
        >>> from tlpipe.models import Lorenz63
        >>> Lorenz63().tendency([1, 2, 3])
        array([10., 23., -6.])
    """

    sigma: float = 10.0
    rho: float = 28.0
    beta: float = 8 / 3
    dt: float = 0.01

    size = 3

    def __post_init__(self) -> None:
        require_positive(sigma=self.sigma, rho=self.rho, beta=self.beta, dt=self.dt)

    def tendency(self, X: Array) -> Array:
        X, Y, Z = _parts(X)
        return _state(self.sigma * (Y - X), X * (self.rho - Z) - Y, X * Y - self.beta * Z)

    def tangent(self, X: Array, x: Array) -> Array:
        (X, Y, Z), (x, y, z) = _parts(X), _parts(x)
        return _state(
            self.sigma * (y - x), x * (self.rho - Z) - X * z - y, x * Y + X * y - self.beta * z
        )

    def adjoint(self, X: Array, y: Array) -> Array:
        (X, Y, Z), (x, y, z) = _parts(X), _parts(y)
        return _state(
            -self.sigma * x + (self.rho - Z) * y + Y * z,
            self.sigma * x - y + X * z,
            -X * y - self.beta * z,
        )

    def dissipation(self, x: Array) -> Array:
        return -np.array([self.sigma, 1, self.beta]) * x

    def __tlpipe_space__(self) -> Space:
        return _ThreeVariables(self)


class _ThreeVariables(ModelSpace):
    def from_dataset(self, data: "xr.Dataset", t: ArrayLike = 0.0) -> Array:
        for names in ["x", "y", "z"], ["X", "Y", "Z"]:
            if all(name in data.data_vars for name in names):
                data = data[names].to_dataarray("component").to_dataset(name="state")
        return super().from_dataset(data, t)


def _parts(X: Array) -> tuple[Array, Array, Array]:
    X = as_states(X, 3)
    return X[..., 0], X[..., 1], X[..., 2]


def _state(*parts: Array) -> Array:
    return np.stack(np.broadcast_arrays(*parts), axis=-1)
