"""The tensor product of the interpolation formula (12), on a doubly periodic grid.

Positions are in grid lengths. The coefficients C[a, b, row, column] are the field with `curvature`
applied a times across the rows and b times across the columns. Where the interpolation is linear,
a or b takes only the value 0.
"""

import math
from typing import TypeAlias

import numpy as np

from tlpipe.numerics.arrays import Array
from tlpipe.numerics.compiled import helper, kernel

# The slope jumps at a grid point, so round-off must not decide which side of it a position is on.
SNAP = 1e-9
ROOT = math.sqrt(3) - 2  # of z² + 4 z + 1
MEMORY = 30  # the power at which ROOT falls below round-off

Stencil: TypeAlias = tuple[np.uintp, np.uintp, float, float, float, float]


@kernel
def curvature(F: Array, is_spline: bool) -> Array:
    """F″ Δλ²/6 of (A2) or (A3) along the first axis. The operator is its own transpose."""
    n, width = F.shape
    M = np.empty((n, width))
    scale = -ROOT if is_spline else 1 / 6
    for i in range(n):
        before, after = (i - 1) % n, (i + 1) % n
        for j in range(width):
            M[i, j] = scale * (F[before, j] - 2 * F[i, j] + F[after, j])
    # The cyclic system (A3) factors into one recursion forward and one backward.
    for sweep in range(2 if is_spline else 0):
        first, step = (n - 1, -1) if sweep else (0, 1)
        for k in range(1, min(n, MEMORY)):
            _add_row(M, first, ROOT**k, (first - k * step) % n)
        _add_row(M, first, 1 / (1 - ROOT**n) - 1, first)
        for k in range(1, n):
            _add_row(M, first + k * step, ROOT, first + (k - 1) * step)
    return M


@helper
def _add_row(M: Array, target: int, factor: float, source: int) -> None:
    for j in range(M.shape[1]):
        M[target, j] += factor * M[source, j]


@kernel
def evaluate(C: Array, at: Array, row_slope: bool, column_slope: bool) -> Array:
    """The interpolant, or its slope of (13), at the positions (row or column, point)."""
    values = np.empty(at.shape[1])
    for k in range(len(values)):
        i0, i1, w0, w1, w2, w3 = _stencil(at[0, k], C.shape[2], row_slope)
        columns = _stencil(at[1, k], C.shape[3], column_slope)
        value = w0 * _gather(C, 0, i0, columns) + w1 * _gather(C, 0, i1, columns)
        if C.shape[0] > 1:
            value += w2 * _gather(C, 1, i0, columns) + w3 * _gather(C, 1, i1, columns)
        values[k] = value
    return values


@kernel
def evaluate_transposed(values: Array, at: Array, C: Array) -> None:
    """Adds to C."""
    for k in range(len(values)):
        i0, i1, w0, w1, w2, w3 = _stencil(at[0, k], C.shape[2], False)
        columns = _stencil(at[1, k], C.shape[3], False)
        for a in range(C.shape[0]):
            _scatter(C, a, i0, columns, values[k] * (w2 if a else w0))
            _scatter(C, a, i1, columns, values[k] * (w3 if a else w1))


@helper
def _stencil(position: float, count: int, slope: bool) -> Stencil:
    """The two ends of the interval, their weights, and the weights of their curvatures."""
    left = math.floor(position + SNAP)
    t = position - left
    s = 1 - t  # the paper's α̂
    if not 0 <= left < count:
        left %= count
    i0, i1 = np.uintp(left), np.uintp(left + 1 if left + 1 < count else 0)
    if slope:
        return i0, i1, -1.0, 1.0, 1 - 3 * s * s, 3 * t * t - 1
    return i0, i1, s, t, s * s * s - s, t * t * t - t


@helper
def _gather(C: Array, a: int, i: np.uintp, columns: Stencil) -> float:
    j0, j1, w0, w1, w2, w3 = columns
    value: float = w0 * C[a, 0, i, j0] + w1 * C[a, 0, i, j1]
    if C.shape[1] > 1:
        value += w2 * C[a, 1, i, j0] + w3 * C[a, 1, i, j1]
    return value


@helper
def _scatter(C: Array, a: int, i: np.uintp, columns: Stencil, value: float) -> None:
    j0, j1, w0, w1, w2, w3 = columns
    for b in range(C.shape[1]):
        C[a, b, i, j0] += value * (w2 if b else w0)
        C[a, b, i, j1] += value * (w3 if b else w1)
