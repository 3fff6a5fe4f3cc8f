"""Passive advection as a model that the methods can take."""

from collections.abc import Callable
from functools import partial
from typing import Self

import numpy as np

from tlpipe.advection.grid import Grid, unit_vector
from tlpipe.advection.interpolation import Globe
from tlpipe.advection.upstream import Rotated, Upstream
from tlpipe.models.base import StepModel, Units
from tlpipe.numerics.arrays import Array, over_members


class Advection(StepModel):
    """(23) and (24) in steps of one hour.

    The state is the flat field followed by the wind, which a step leaves as it is. With the wind
    in the state, a linearization about X + β x moves the upstream points too.
    """

    dt = 1.0
    units = Units(time="hours", state_name="tracer and wind")

    def __init__(
        self, scheme: str, grid: Grid, upstream: Callable[[Array], Upstream], wind_size: int
    ) -> None:
        self._globe, self._upstream = Globe(scheme, grid), upstream
        self._cut = grid.points.shape[1]
        self.size = self._cut + wind_size

    @classmethod
    def rotating(cls, scheme: str, grid: Grid, pole: tuple[float, float]) -> Self:
        return cls(scheme, grid, partial(Rotated, grid, unit_vector(*pole)), wind_size=1)

    def step(self, X: Array) -> Array:
        return over_members(_each, self._step, self.size, X)

    def tangent(self, X: Array, x: Array) -> Array:
        return over_members(_each, self._tangent, self.size, X, x)

    def adjoint(self, X: Array, y: Array) -> Array:
        return over_members(_each, self._adjoint, self.size, X, y)

    def _step(self, X: Array) -> Array:
        F, _, at = self._traced(X)
        return np.append(self._globe(F, at), X[self._cut :])

    def _tangent(self, X: Array, x: Array) -> Array:
        F, upstream, at = self._traced(X)
        dF, d_wind = np.split(x, [self._cut])
        return np.append(self._globe.tangent(F, at, dF, upstream.tangent(d_wind)), d_wind)

    def _adjoint(self, X: Array, y: Array) -> Array:
        F, upstream, at = self._traced(X)
        dF, d_points = self._globe.adjoint(F, at, y[: self._cut])
        return np.append(dF, y[self._cut :] + upstream.adjoint(d_points))

    def _traced(self, X: Array) -> tuple[Array, Upstream, Array]:
        upstream = self._upstream(X[self._cut :])
        return X[: self._cut], upstream, self._globe.locate(upstream.points)


def _each(function: Callable[..., Array], *members: Array) -> Array:
    return np.array([function(*states) for states in zip(*members, strict=True)])
