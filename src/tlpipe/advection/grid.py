"""A latitude-longitude grid, and geometry on the unit sphere. Vectors are (x y z, ...) arrays."""

import numpy as np
from numpy.typing import ArrayLike

from tlpipe.numerics.arrays import Array

RADIUS = 6.37122e6  # m
HOUR = 3600.0  # s, and the time step
HEIGHT = 100.0  # of the hill


class Grid:
    """Equal steps from pole to pole and east from Greenwich; by default the paper's 1 degree."""

    def __init__(self, intervals: int = 180) -> None:
        self.spacing = np.pi / intervals
        self.lat = np.linspace(-90, 90, intervals + 1)
        self.lon = np.linspace(0, 360, 2 * intervals, endpoint=False)
        self.shape = len(self.lat), len(self.lon)
        self.points = unit_vector(self.lon, self.lat[:, None]).reshape(3, -1)

    def cartesian(self, u: Array, v: Array) -> Array:
        """Eastward and northward components as vectors, which are smooth across the poles."""
        east = unit_vector(self.lon + 90, 0)[:, None]
        north = unit_vector(self.lon, self.lat[:, None] + 90)
        return u * east + v * north


def unit_vector(lon: ArrayLike, lat: ArrayLike) -> Array:
    """From degrees."""
    lam, phi = np.radians(lon), np.radians(lat)
    x, y, z = np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)
    return np.stack(np.broadcast_arrays(x, y, z))


def dot(a: Array, b: Array) -> Array:
    return np.einsum("i...,i...->...", a, b)


def crossing(axis: Array) -> Array:
    """The matrix that takes r to axis × r."""
    return np.cross(np.eye(3), axis)


def turning(axis: Array, angle: float) -> Array:
    """The matrix that turns by so many radians, anticlockwise as seen from above the axis."""
    K = crossing(axis)
    return np.eye(3) + np.sin(angle) * K + (1 - np.cos(angle)) * K @ K


def hill(points: Array, centre: Array, width_km: float) -> Array:
    """100 exp[-(π d/L)²], at a distance d from the centre along the sphere."""
    angle = np.arctan2(np.linalg.norm(crossing(centre) @ points, axis=0), centre @ points)
    return HEIGHT * np.exp(-((np.pi * angle * RADIUS / (1000 * width_km)) ** 2))


GRID = Grid()
