"""Lorenz 96, compiled. A call costs more than a tendency, so whole runs are compiled too.

One state is too short a loop for vector code, so several members are taken as one long state. They
come end to end, and the four values at the ends of each are done again with their true neighbours.
`run` reads nothing on its way, and so can afford to interleave them, which leaves no such ends.
"""

from typing import Any

import numpy as np

from tlpipe.numerics.arrays import Array
from tlpipe.numerics.jit.compiled import array_helper, helper, kernel
from tlpipe.numerics.rk4_kernels import add, copy, next_stage

BLOCK = 320  # values that are stepped together, and so stay in the cache
RING = 5  # rows that hold, in turn, the four stages of a step and its result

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


# Two things to do with the rate at index i.


@helper
def _store(out: Array, i: Any, rate: float) -> None:
    out[i] = rate


@helper
def _advance(step: Any, i: Any, rate: float) -> None:
    """`next_stage` for one value, which saves a second pass over them all."""
    stage, dt, start, k, out = step
    if stage < 3:
        k[stage, i] = rate
        out[i] = start[i] + (dt if stage == 2 else dt / 2) * rate
    else:
        out[i] = start[i] + dt / 6 * (k[0, i] + 2 * (k[1, i] + k[2, i]) + rate)


@helper
def _interior(f: Any, forcing: float, apart: int, X: Array, x: Array, put: Any, to: Any) -> None:
    """put(to, i, f at i) wherever x has all the neighbours of i, which lie so far apart."""
    one, two = np.uintp(apart), np.uintp(2 * apart)  # a signed index is tested for being negative
    for a in range(np.uintp(max(len(x) - 4 * apart, 0))):
        i = a + two
        put(to, i, f(forcing, X, x, (a, a + one, i, i + one, i + two)))


@helper
def _around(i: int, size: int) -> Any:
    u = np.uintp
    return u((i - 2) % size), u((i - 1) % size), u(i % size), u((i + 1) % size), u((i + 2) % size)


@helper
def _end_to_end(f: Any, forcing: float, size: int, X: Array, x: Array, put: Any, to: Any) -> None:
    """Likewise for all the values of states that lie end to end."""
    _interior(f, forcing, 1, X, x, put, to)
    ends = _around(-2, size), _around(-1, size), _around(0, size), _around(1, size)
    for member in range(len(x) // size):
        at = np.uintp(member * size)
        for a, b, c, d, e in ends:
            put(to, at + c, f(forcing, X, x, (at + a, at + b, at + c, at + d, at + e)))


@helper
def _linear(adjoint: bool, size: int, X: Array, x: Array, put: Any, to: Any) -> None:
    if adjoint:
        _end_to_end(_adjoint, 0.0, size, X, x, put, to)
    else:
        _end_to_end(_tangent, 0.0, size, X, x, put, to)


@kernel
def tendency(forcing: float, states: Array) -> Array:
    out, X = np.empty_like(states), states.ravel()
    _end_to_end(_tendency, forcing, states.shape[1], X, X, _store, out.ravel())
    return out


@kernel
def linear(adjoint: bool, states: Array, vectors: Array) -> Array:
    out = np.empty_like(states)
    _linear(adjoint, states.shape[1], states.ravel(), vectors.ravel(), _store, out.ravel())
    return out


@kernel
def sweep(
    adjoint: bool,
    reverse: bool,
    dt: float,
    every: int,
    size: int,
    points: Array,
    weights: Array,
    vectors: Array,
) -> Array:
    """A linear run about (stage, weight, value), perhaps in reverse, at every so many stages.

    The vectors are (copy, value), and each copy has all the members of the points.
    """
    block = size * max(BLOCK // size, 1)
    out = np.empty((len(points) // every + 1, *vectors.shape))
    ring, k, term = np.empty((RING, block)), np.empty((4, block)), np.empty(block)
    for c in range(len(vectors)):
        for first in range(0, vectors.shape[1], block):
            part, n = slice(first, first + block), min(block, vectors.shape[1] - first)
            copy(vectors[c][part], ring[0][:n])
            copy(ring[0], out[0, c][part])
            for s in range(len(points)):
                stage, X = s % 4, points[-1 - s if reverse else s]
                start, x, after = ring[(s - stage) % RING], ring[s % RING][:n], ring[(s + 1) % RING]
                if len(weights) == 1 and weights[0] == 1:
                    _linear(adjoint, size, X[0][part], x, _advance, (stage, dt, start, k, after))
                else:
                    k[stage].fill(0.0)
                    for j in range(len(weights)):
                        _linear(adjoint, size, X[j][part], x, _store, term)
                        add(weights[j], term[:n], k[stage])
                    next_stage(stage, dt, start, k, after[:n])
                if (s + 1) % every == 0:
                    copy(after, out[(s + 1) // every, c][part])
    return out


@array_helper
def _aligned(runs: int, rows: int, length: int) -> Array:
    """An empty array that starts on a cache line, so that fewer loads straddle two."""
    room = np.empty(runs * rows * length + 8)
    skip = -np.intp(room.ctypes.data) % 64 // 8
    return room[skip : skip + runs * rows * length].reshape(runs, rows, length)


@helper
def _interleave(states: Array, x: Array) -> None:
    """Put value i of every member in place i + 2 of x, which has two to spare at either end."""
    for j in range(len(states)):
        for i in range(states.shape[1]):
            x[np.uintp((i + 2) * len(states) + j)] = states[j, i]


@helper
def _separate(x: Array, states: Array) -> None:
    for j in range(len(states)):
        for i in range(states.shape[1]):
            states[j, i] = x[np.uintp((i + 2) * len(states) + j)]


@helper
def _wrap(members: int, x: Array) -> None:
    """Fill the spare places from the other end."""
    two, inside = np.uintp(2 * members), np.uintp(len(x) - 4 * members)
    for i in range(two):
        x[two + inside + i] = x[two + i]
        x[i] = x[max(inside, two) + i]  # a circle of one value is shorter than two places


@kernel
def run(forcing: float, dt: float, steps: int, kept: int, starts: Array) -> Array:
    """The last so many stages of a run, of which its result counts as one.

    `starts` is (run, member, state): the nonlinear run, and then any tangent linear runs about it.
    """
    runs, members, size = starts.shape
    most, out = max(BLOCK // size, 1), np.empty((kept, runs, members, size))
    ring, k = _aligned(runs, RING, (size + 4) * most), _aligned(runs, 3, (size + 4) * most)
    for first in range(0, members, most):
        part, m = slice(first, first + most), min(most, members - first)
        for r in range(runs):
            _interleave(starts[r][part], ring[r, 0])
        for s in range(4 * steps + 1):
            stage, X, left = s % 4, ring[0, s % RING], 4 * steps - s
            for r in range(runs):
                x = ring[r, s % RING][: (size + 4) * m]
                if left < kept:
                    _separate(x, out[-1 - left, r][part])
                if left:
                    _wrap(m, x)
                    step = stage, dt, ring[r, (s - stage) % RING], k[r], ring[r, (s + 1) % RING]
                    if r == 0:
                        _interior(_tendency, forcing, m, x, x, _advance, step)
                    else:
                        _interior(_tangent, forcing, m, X, x, _advance, step)
    return out
