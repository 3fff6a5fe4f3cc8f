"""Lorenz 96, compiled. A call costs more than a tendency, so whole RK4 steps are compiled too.

One state is too short a loop for vector code. So members lie end to end and are taken as one long
state, after which the four values at the ends of each are done again with their true neighbours.
"""

from typing import Any

import numpy as np

from tlpipe.numerics.arrays import Array
from tlpipe.numerics.compiled import array_helper, helper, kernel
from tlpipe.numerics.rk4_kernels import add, copy, next_stage

BLOCK = 500  # values that are stepped together, and so stay in the cache

# In these three, i holds the indices i - 2 to i + 2. No sum joins two products, which leaves only
# one way to fuse multiplications with additions. A member thus gets the same bits in any batch.


@helper
def _tendency(forcing: float, X: Array, _: Array, i: Any) -> Any:
    return X[i[1]] * (X[i[3]] - X[i[0]]) - X[i[2]] + forcing


@helper
def _tangent(_: float, X: Array, x: Array, i: Any) -> Any:
    return x[i[1]] * (X[i[3]] - X[i[0]]) + (X[i[1]] * (x[i[3]] - x[i[0]]) - x[i[2]])


@helper
def _adjoint(_: float, X: Array, y: Array, i: Any) -> Any:
    return y[i[3]] * (X[i[4]] - X[i[1]]) + (y[i[1]] * X[i[0]] - (y[i[4]] * X[i[3]] + y[i[2]]))


@array_helper
def _ends(size: int) -> Any:
    """The indices around a state's first two and last two values."""
    ends = np.empty((4, 5), np.uintp)
    for end in range(4):
        for k in range(5):
            ends[end, k] = (end + k - 4) % size
    return ends


@helper
def _apply(f: Any, forcing: float, size: int, ends: Any, X: Array, x: Array, out: Array) -> None:
    for i in range(len(out) - 4):
        out[i + 2] = f(forcing, X, x, (i, i + 1, i + 2, i + 3, i + 4))
    for end in range(4):
        a, b, c, d, e = ends[end, 0], ends[end, 1], ends[end, 2], ends[end, 3], ends[end, 4]
        for member in range(len(out) // size):
            at = np.uintp(member * size)
            out[at + c] = f(forcing, X, x, (at + a, at + b, at + c, at + d, at + e))


@helper
def _linear(adjoint: bool, size: int, ends: Any, X: Array, x: Array, out: Array) -> None:
    if adjoint:
        _apply(_adjoint, 0.0, size, ends, X, x, out)
    else:
        _apply(_tangent, 0.0, size, ends, X, x, out)


@kernel
def tendency(forcing: float, states: Array) -> Array:
    out, size, X = np.empty_like(states), states.shape[1], states.ravel()
    _apply(_tendency, forcing, size, _ends(size), X, X, out.ravel())
    return out


@kernel
def linear(adjoint: bool, states: Array, vectors: Array) -> Array:
    out, size = np.empty_like(states), states.shape[1]
    _linear(adjoint, size, _ends(size), states.ravel(), vectors.ravel(), out.ravel())
    return out


@kernel
def run(forcing: float, dt: float, steps: int, size: int, states: Array) -> Array:
    """The four stages of the last step, and the state after it. The members lie end to end."""
    block, ends = size * max(BLOCK // size, 1), _ends(size)
    out, k = np.empty((5, len(states))), np.empty((4, block))
    for first in range(0, len(states), block):
        part = slice(first, first + block)
        for step in range(steps):
            copy(out[4][part] if step else states[part], out[0][part])
            for stage in range(4):
                X = out[stage][part]
                _apply(_tendency, forcing, size, ends, X, X, k[stage][: len(X)])
                next_stage(stage, dt, out[0][part], k, out[stage + 1][part])
    return out


@kernel
def linear_step(
    adjoint: bool, dt: float, size: int, points: Array, weights: Array, vectors: Array
) -> Array:
    """Likewise for one linear step about points given as (stage and weight, value)."""
    block, ends = size * max(BLOCK // size, 1), _ends(size)
    out, k, term = np.empty((5, len(vectors))), np.empty((4, block)), np.empty(block)
    for first in range(0, len(vectors), block):
        part = slice(first, first + block)
        copy(vectors[part], out[0][part])
        k.fill(0.0)
        for stage in range(4):
            x = out[stage][part]
            for j in range(len(weights)):
                X = points[stage * len(weights) + j][part]
                _linear(adjoint, size, ends, X, x, term[: len(x)])
                add(weights[j], term[: len(x)], k[stage])
            next_stage(stage, dt, out[0][part], k, out[stage + 1][part])
    return out


@kernel
def run_tangent(
    forcing: float, dt: float, steps: int, size: int, states: Array, vectors: Array
) -> Array:
    """The vectors after so many steps about the run from these states, which goes along."""
    block, ends, out = size * max(BLOCK // size, 1), _ends(size), vectors.copy()
    K, k, room = np.empty((4, block)), np.empty((4, block)), np.empty((3, block))
    for first in range(0, len(states), block):
        x0 = out[first : first + block]
        X0, X, x = room[0][: len(x0)], room[1][: len(x0)], room[2][: len(x0)]
        copy(states[first : first + block], X)
        copy(x0, x)
        for _ in range(steps):
            copy(X, X0)
            for stage in range(4):
                _apply(_tendency, forcing, size, ends, X, X, K[stage][: len(x0)])
                _apply(_tangent, forcing, size, ends, X, x, k[stage][: len(x0)])
                next_stage(stage, dt, X0, K, X)
                next_stage(stage, dt, x0, k, x)
            copy(x, x0)
    return out
