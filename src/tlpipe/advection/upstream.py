"""Where the air at each grid point was an hour ago, and how that changes with the wind."""

from abc import ABC, abstractmethod

import numpy as np

from tlpipe.advection.grid import HOUR, RADIUS, Grid, crossing, dot, turning
from tlpipe.advection.interpolation import Globe
from tlpipe.errors import InputError
from tlpipe.numerics.arrays import Array

HALF_STEP = HOUR / (2 * RADIUS)  # radians for each m s-1; (B5) and (B9) print a/2 for 2a
TOLERANCE = 1e-12  # radians
MAX_ITERATIONS = 50
CALM = 1e-9  # m s-1; a weaker wind has no direction but that of round-off


class Upstream(ABC):
    """The upstream points r⁻ for one wind, which is given as a flat array."""

    points: Array

    @abstractmethod
    def tangent(self, d_wind: Array) -> Array:
        """δr⁻."""

    @abstractmethod
    def adjoint(self, d_points: Array) -> Array:
        """The transpose of `tangent`."""


class Rotated(Upstream):
    """Solid-body rotation, (B1) and (B2). The wind is one number, in degrees per hour."""

    def __init__(self, grid: Grid, axis: Array, wind: Array) -> None:
        self.points = turning(axis, -np.radians(wind[0])) @ grid.points
        self._rate = -np.radians(crossing(axis))

    def tangent(self, d_wind: Array) -> Array:
        return d_wind[0] * self._rate @ self.points

    def adjoint(self, d_points: Array) -> Array:
        return np.array([np.vdot(self._rate @ self.points, d_points)])


class Iterated(Upstream):
    """Any wind, (B3) to (B10). It is (x y z, lat, lon) in m s-1, valid in mid-step."""

    def __init__(self, grid: Grid, wind: Array) -> None:
        self._r, self._spline = grid.points, Globe("spline", grid)
        V = wind.reshape(3, -1)
        self._C = [self._spline.coefficients(component) for component in V]
        self._arc = _HalfArc(self._r, V)
        self.iterations, change = 0, np.inf
        while change > TOLERANCE:
            if self.iterations == MAX_ITERATIONS:
                raise InputError(
                    f"The trajectories did not converge: after {MAX_ITERATIONS} iterations a "
                    f"midpoint still moves by {change * RADIUS:.2g} m. The wind varies too much "
                    "along one step's path. Weaken or smooth it."
                )
            previous = self._arc.end
            self._at = self._spline.locate(previous)
            V = np.array([self._spline.values(C, self._at) for C in self._C])  # (B4)
            self._arc = _HalfArc(self._r, V)
            self.iterations, change = self.iterations + 1, np.abs(self._arc.end - previous).max()
        self.points = 2 * dot(self._r, self._arc.end) * self._arc.end - self._r  # (B6)

    def tangent(self, d_wind: Array) -> Array:
        r, r0, shear = self._r, self._arc.end, self._shear()
        dV = np.array([self._spline(component, self._at) for component in d_wind.reshape(3, -1)])
        dr0 = self._arc.tangent(dV)
        for _ in range(self.iterations):
            dr0 = self._arc.tangent(dV + np.einsum("ijk,jk->ik", shear, dr0))  # (B8)
        return 2 * (dot(r, dr0) * r0 + dot(r, r0) * dr0)  # (B10)

    def adjoint(self, d_points: Array) -> Array:
        r, r0, shear = self._r, self._arc.end, self._shear()
        dr0 = 2 * (dot(r0, d_points) * r + dot(r, r0) * d_points)
        dV = self._arc.adjoint(dr0)
        for _ in range(self.iterations):
            dV = self._arc.adjoint(dr0 + np.einsum("ijk,ik->jk", shear, dV))
        return np.concatenate([self._spline.transposed(self._at, component) for component in dV])

    def _shear(self) -> Array:
        return np.array([self._spline.gradient(C, self._at) for C in self._C])


class _HalfArc:
    """(B3) and (B5): half a step back from r, along the great circle that V lies on."""

    def __init__(self, r: Array, V: Array) -> None:
        u = V - dot(r, V) * r  # -r × (r × V)
        speed, length = np.sqrt(dot(V, V)), np.sqrt(dot(u, u))
        calm = length < CALM
        speed[calm] = length[calm] = CALM
        self._r, self._V, self._speed, self._along = r, V, speed, u / length
        self._cos, self._sin = np.cos(HALF_STEP * speed), np.sin(HALF_STEP * speed)
        self._swing = self._sin / length
        self.end = self._cos * r - self._sin * self._along

    def tangent(self, dV: Array) -> Array:
        """(B7) and (B9). As printed, (B7) lacks the part across the track."""
        return self._by_speed() * (dot(self._V, dV) / self._speed) - self._across(dV)

    def adjoint(self, dr: Array) -> Array:
        return self._V * (dot(self._by_speed(), dr) / self._speed) - self._across(dr)

    def _by_speed(self) -> Array:
        return -HALF_STEP * (self._sin * self._r + self._cos * self._along)

    def _across(self, a: Array) -> Array:
        return self._swing * (a - dot(self._r, a) * self._r - dot(self._along, a) * self._along)
