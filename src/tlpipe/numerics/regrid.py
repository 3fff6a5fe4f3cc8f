"""Interpolation between grids of latitude and longitude, and between pressure levels."""

import numpy as np
from scipy.interpolate import CubicSpline

from tlpipe.numerics.arrays import Array


def weights(source: Array, target: Array, periodic: bool) -> Array:
    """The (target, source) matrix of a cubic spline through rising degrees.

    A source that is finer than the target is averaged over each cell, so that it does not alias.
    """
    width = np.ptp(target) / (len(target) - 1)
    samples = max(1, round(width * (len(source) - 1) / np.ptp(source)))
    points = target[:, None] + width * ((np.arange(samples) + 0.5) / samples - 0.5)
    rows = np.eye(len(source))
    if periodic:
        closed = np.append(source, source[0] + 360), np.vstack([rows, rows[0]])
        return np.asarray(CubicSpline(*closed, bc_type="periodic")(points).mean(axis=1))
    return np.asarray(CubicSpline(source, rows)(points.clip(source[0], source[-1])).mean(axis=1))


def along_levels(x: Array, known: Array, values: Array, extrapolate: bool = False) -> Array:
    """Interpolate linearly along the first axis, on which `known` rises, in each column.

    All are (level, lat, lon) or broadcast to it. Beyond the ends, values are held or extrapolated.
    """
    known, values = np.broadcast_arrays(known, values)
    x = np.broadcast_to(x, (len(x), *known.shape[1:]))
    above = (known[:, None] <= x).sum(axis=0).clip(1, len(known) - 1)
    x0, x1, y0, y1 = (np.take_along_axis(a, above - k, 0) for a in (known, values) for k in (1, 0))
    share = (x - x0) / (x1 - x0)
    return np.asarray(y0 + (y1 - y0) * (share if extrapolate else share.clip(0, 1)))
