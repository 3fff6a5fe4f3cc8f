"""Small models and data whose answers are known."""

import numpy as np
import xarray as xr

from tlpipe.models import Lorenz96, StepModel, TendencyModel
from tlpipe.numerics.spectral.sphere import Sphere


class Linear(TendencyModel):
    """dX/dt = A X, measured with the weights w."""

    def __init__(self, A, dt=0.01, w=1.0):
        self.A, self.size, self.dt, self.w = np.array(A, float), len(A), dt, w

    def tendency(self, X):
        return X @ self.A.T

    def tangent(self, X, x):
        return x @ self.A.T

    def adjoint(self, X, y):
        return y @ self.A

    def inner(self, x, y):
        return (self.w * x * y).sum(-1)


class Logistic(TendencyModel):
    """dX/dt = X (1 - X): bilinear, positive, and solvable."""

    size, dt = 1, 0.01

    def tendency(self, X):
        return X * (1 - X)

    def tangent(self, X, x):
        return (1 - 2 * X) * x

    adjoint = tangent

    @staticmethod
    def solution(X0, t):
        return 1 / (1 + (1 / X0 - 1) * np.exp(-t))


class Counting(Lorenz96):
    """Notes each call. As a subclass it takes the general code, not the compiled steps."""

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.calls = []

    def tendency(self, X):
        self.calls.append("tendency")
        return super().tendency(X)

    def tangent(self, X, x):
        self.calls.append("tangent")
        return super().tangent(X, x)

    def adjoint(self, X, y):
        self.calls.append("adjoint")
        return super().adjoint(X, y)


class Henon(StepModel):
    size, dt = 2, 1.0

    def step(self, X):
        return np.stack([1 - 1.4 * X[..., 0] ** 2 + X[..., 1], 0.3 * X[..., 0]], -1)

    def tangent(self, X, x):
        return np.stack([-2.8 * X[..., 0] * x[..., 0] + x[..., 1], 0.3 * x[..., 0]], -1)

    def adjoint(self, X, y):
        return np.stack([-2.8 * X[..., 0] * y[..., 0] + 0.3 * y[..., 1], y[..., 0]], -1)

    def initial_state(self, rng):
        return rng.uniform(-0.1, 0.1, 2)


def synthetic_planet(truncation, rough=1.0):
    """QG inputs of realistic size that need no download. With rough = 0: flat, wet and unforced."""
    sphere, rng = Sphere(truncation), np.random.default_rng(1)

    def field(scale, *shape, slope=1):
        spectrum = rng.standard_normal((*shape, len(sphere.n))) / (1 + sphere.n) ** slope
        return rough * scale * sphere.to_grid(spectrum)

    volume = ("level", "lat", "lon")
    return xr.Dataset(
        {
            "orography": (volume[1:], 500 * rough + field(150)),
            "land_fraction": (volume[1:], 0.3 * rough + field(0.1)),
            "pv_forcing": (volume, field(1e-11, 3)),
            "psi_initial": (volume, field(1.5e7, 3, slope=2)),
        },
        {"level": [200.0, 500.0, 800.0], "lat": sphere.lat, "lon": sphere.lon},
    )
