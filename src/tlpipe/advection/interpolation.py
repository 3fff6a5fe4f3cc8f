"""The three schemes in their common form (12), on a periodic line and on the sphere."""

from abc import ABC, abstractmethod

import numpy as np

from tlpipe.advection import kernels
from tlpipe.advection.grid import Grid, dot
from tlpipe.errors import InputError
from tlpipe.numerics.arrays import Array

SCHEMES = ("linear", "lagrange", "spline")
OFF_POLE = 1e-6  # grid lengths


def require_scheme(scheme: str, known: tuple[str, ...] = SCHEMES) -> None:
    if scheme not in known:
        raise InputError(f"The scheme {scheme!r} is unknown. Use one of: {', '.join(known)}.")


class Interpolator(ABC):
    """Fields are flat, points are (coordinate, point), and `at` is what `locate` makes of them."""

    def __init__(self, scheme: str, shape: tuple[int, int]) -> None:
        require_scheme(scheme)
        self.scheme, self.shape = scheme, shape
        self._terms = 1 if scheme == "linear" else 2

    def __call__(self, F: Array, at: Array) -> Array:
        return self.values(self.coefficients(F), at)

    def tangent(self, F: Array, at: Array, dF: Array, d_points: Array) -> Array:
        """(13) and (24): the change that comes from changing the field and moving the points."""
        return self(dF, at) + dot(self.gradient(self.coefficients(F), at), d_points)

    def adjoint(self, F: Array, at: Array, y: Array) -> tuple[Array, Array]:
        """The transpose of `tangent`: the field's part and the points' part."""
        return self.transposed(at, y), self.gradient(self.coefficients(F), at) * y

    def values(self, C: Array, at: Array) -> Array:
        return kernels.evaluate(C, at, False, False)

    def locate(self, points: Array) -> Array:
        # The kernels index memory with these.
        if not np.isfinite(points).all():
            raise InputError("An upstream point is NaN or infinite. Give a finite wind.")
        return self._rows_and_columns(points)

    @abstractmethod
    def coefficients(self, F: Array) -> Array:
        """The field and its curvatures, as the kernels take them."""

    @abstractmethod
    def gradient(self, C: Array, at: Array) -> Array:
        """The derivative of `values` by each coordinate of the points."""

    @abstractmethod
    def transposed(self, at: Array, y: Array) -> Array:
        """The transpose of interpolating a field to fixed points."""

    @abstractmethod
    def _rows_and_columns(self, points: Array) -> Array: ...

    def _curvature(self, F: Array) -> Array:
        return kernels.curvature(np.ascontiguousarray(F), self.scheme == "spline")

    def _along_rows(self, F: Array) -> Array:
        return self._curvature(F.T).T

    def _spread(self, at: Array, y: Array, row_terms: int) -> Array:
        """The transpose of `values`, with the curvature along the rows folded back in."""
        C = np.zeros((row_terms, self._terms, *self.shape))
        kernels.evaluate_transposed(np.array(y, dtype=np.float64), at, C)
        return np.array([c[0] + self._along_rows(c[1]) if len(c) > 1 else c[0] for c in C])


class Line(Interpolator):
    """A periodic line. The one coordinate of a point is its position in grid lengths."""

    def __init__(self, scheme: str, size: int) -> None:
        super().__init__(scheme, (1, size))

    def coefficients(self, F: Array) -> Array:
        row = np.asarray(F, dtype=np.float64).reshape(self.shape)
        return np.array([[row, self._along_rows(row)][: self._terms]])

    def gradient(self, C: Array, at: Array) -> Array:
        return kernels.evaluate(C, at, False, True)[None]

    def transposed(self, at: Array, y: Array) -> Array:
        return self._spread(at, y, row_terms=1).ravel()

    def _rows_and_columns(self, points: Array) -> Array:
        return np.vstack([np.zeros(points.shape), points])


class Globe(Interpolator):
    """The sphere, with unit vectors for points.

    Each meridian continues over the poles into the opposite one. A pole has a single value, the
    mean of its row.
    """

    def __init__(self, scheme: str, grid: Grid) -> None:
        super().__init__(scheme, grid.shape)
        self._spacing = grid.spacing

    def coefficients(self, F: Array) -> Array:
        C = np.empty((self._terms, self._terms, *self.shape))
        C[0, 0] = F.reshape(self.shape)
        _level_poles(C[0, 0])
        if self._terms > 1:
            C[1, 0] = _from_circles(self._curvature(_to_circles(C[0, 0])))
            for c in C:
                c[1] = self._along_rows(c[0])
        return C

    def gradient(self, C: Array, at: Array) -> Array:
        # The eastward slope is 0/0 at a pole, so it is taken just beside it.
        at = np.stack([at[0].clip(OFF_POLE, self.shape[0] - 1 - OFF_POLE), at[1]])
        slopes = kernels.evaluate(C, at, True, False), kernels.evaluate(C, at, False, True)
        return kernels.as_gradient(*slopes, at, self._spacing)

    def transposed(self, at: Array, y: Array) -> Array:
        F, *curvatures = self._spread(at, y, self._terms)
        for M in curvatures:
            # A pole lies once on a circle, but twice on the grid.
            M[[0, -1]] += np.roll(M[[0, -1]], self.shape[1] // 2, axis=1)
            part = _from_circles(self._curvature(_to_circles(M)))
            part[[0, -1]] /= 2
            F += part
        _level_poles(F)
        return F.ravel()

    def _rows_and_columns(self, points: Array) -> Array:
        x, y, z = points
        from_south = np.arctan2(np.sqrt(x * x + y * y), -z)
        return np.stack([from_south, np.pi + np.arctan2(-y, -x)]) / self._spacing


def _level_poles(F: Array) -> None:
    F[[0, -1]] = F[[0, -1]].mean(axis=1, keepdims=True)


def _to_circles(F: Array) -> Array:
    """Each column a great circle: north along an eastern meridian, south along a western one."""
    eastern, western = np.hsplit(F, 2)
    return np.vstack([eastern, western[-2:0:-1]])


def _from_circles(circles: Array) -> Array:
    rows = np.arange(len(circles) // 2 + 1)
    return np.hstack([circles[: len(rows)], circles[-rows]])
