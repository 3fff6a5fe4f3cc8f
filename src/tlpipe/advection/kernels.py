"""The tensor product of the interpolation formula (12), on a doubly periodic grid.

Positions are in grid lengths. The coefficients C[a, b, row, column] are the field with `curvature`
applied a times across the rows and b times across the columns. Where the interpolation is linear,
a or b takes only the value 0.
"""

import math
from typing import TypeAlias

import numpy as np

from tlpipe.numerics.arrays import Array
from tlpipe.numerics.jit.compiled import helper, kernel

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
        j0, j1, v0, v1, v2, v3 = _stencil(at[1, k], C.shape[3], column_slope)
        value = 0.0
        for term in range(4):  # a fixed count, so that the loop unrolls
            a, b = term // 2, term % 2
            if a < C.shape[0] and b < C.shape[1]:
                below, above = (w2, w3) if a else (w0, w1)
                left, right = (v2, v3) if b else (v0, v1)
                value += below * (left * C[a, b, i0, j0] + right * C[a, b, i0, j1])
                value += above * (left * C[a, b, i1, j0] + right * C[a, b, i1, j1])
        values[k] = value
    return values


@kernel
def evaluate_transposed(values: Array, at: Array, C: Array) -> None:
    """Adds to C."""
    for k in range(len(values)):
        i0, i1, w0, w1, w2, w3 = _stencil(at[0, k], C.shape[2], False)
        j0, j1, v0, v1, v2, v3 = _stencil(at[1, k], C.shape[3], False)
        for a in range(C.shape[0]):
            below, above = (w2, w3) if a else (w0, w1)
            for b in range(C.shape[1]):
                left, right = (v2, v3) if b else (v0, v1)
                C[a, b, i0, j0] += values[k] * below * left
                C[a, b, i0, j1] += values[k] * below * right
                C[a, b, i1, j0] += values[k] * above * left
                C[a, b, i1, j1] += values[k] * above * right


@kernel
def as_gradient(by_row: Array, by_column: Array, at: Array, spacing: float) -> Array:
    """Slopes on a grid from the south pole and Greenwich, as vectors on the unit sphere."""
    gradient = np.empty((3, len(by_row)))
    for k in range(len(by_row)):
        from_south, lam = at[0, k] * spacing, at[1, k] * spacing
        radius, height = math.sin(from_south), -math.cos(from_south)
        north, east = by_row[k] / spacing, by_column[k] / (spacing * radius)
        cos, sin = math.cos(lam), math.sin(lam)
        gradient[0, k] = -east * sin - north * height * cos
        gradient[1, k] = east * cos - north * height * sin
        gradient[2, k] = north * radius
    return gradient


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
