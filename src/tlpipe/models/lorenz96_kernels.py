"""Lorenz 96, compiled. A call costs more than a tendency, so whole RK4 steps are compiled too.

X, x and y are *rings*: a state with two cyclic neighbours on either side, so that ring[i + 2] is
its value i.
"""

import numpy as np

from tlpipe.numerics.arrays import Array
from tlpipe.numerics.compiled import helper, kernel


@helper
def _tendency(forcing: float, X: Array, out: Array) -> None:
    for i in range(len(out)):
        out[i] = X[i + 1] * (X[i + 3] - X[i]) - X[i + 2] + forcing


@helper
def _add_tangent(weight: float, X: Array, x: Array, out: Array) -> None:
    for i in range(len(out)):
        advection = x[i + 1] * (X[i + 3] - X[i]) + X[i + 1] * (x[i + 3] - x[i])
        out[i] += weight * (advection - x[i + 2])


@helper
def _add_adjoint(weight: float, X: Array, y: Array, out: Array) -> None:
    for i in range(len(out)):
        advection = y[i + 3] * (X[i + 4] - X[i + 1]) + y[i + 1] * X[i] - y[i + 4] * X[i + 3]
        out[i] += weight * (advection - y[i + 2])


@helper
def _wrap(values: Array, ring: Array) -> None:
    size = len(values)
    for i in range(size):
        ring[i + 2] = values[i]
    for i in range(2):
        ring[1 - i] = ring[size + 1 - i]
        ring[size + 2 + i] = ring[2 + i]


@helper
def _next_stage(stage: int, dt: float, start: Array, k: Array, out: Array) -> None:
    """The state at which `rk4` takes its next stage or, after the last, its result."""
    if stage < 3:
        h = dt if stage == 2 else dt / 2
        for i in range(len(out)):
            out[i] = start[i] + h * k[stage, i]
    else:
        for i in range(len(out)):
            out[i] = start[i] + dt / 6 * (k[0, i] + 2 * (k[1, i] + k[2, i]) + k[3, i])


@kernel
def tendency(forcing: float, states: Array) -> Array:
    out, X = np.empty_like(states), np.empty(states.shape[1] + 4)
    for member in range(len(states)):
        _wrap(states[member], X)
        _tendency(forcing, X, out[member])
    return out


@kernel
def linear(adjoint: bool, states: Array, vectors: Array) -> Array:
    out, X, x = np.zeros_like(states), np.empty(states.shape[1] + 4), np.empty(states.shape[1] + 4)
    for member in range(len(states)):
        _wrap(states[member], X)
        _wrap(vectors[member], x)
        if adjoint:
            _add_adjoint(1.0, X, x, out[member])
        else:
            _add_tangent(1.0, X, x, out[member])
    return out


@kernel
def run(forcing: float, dt: float, steps: int, states: Array) -> Array:
    """The four stages of the last step, and the state after it."""
    members, size = states.shape
    out, k, X = np.empty((5, members, size)), np.empty((4, size)), np.empty(size + 4)
    for member in range(members):
        for step in range(steps):
            start = out[4, member] if step else states[member]
            for i in range(size):
                out[0, member, i] = start[i]
            for stage in range(4):
                _wrap(out[stage, member], X)
                _tendency(forcing, X, k[stage])
                _next_stage(stage, dt, out[0, member], k, out[stage + 1, member])
    return out


@kernel
def linear_step(adjoint: bool, dt: float, points: Array, weights: Array, vectors: Array) -> Array:
    """Likewise for one linear step about points given as (stage, weight, member, state)."""
    members, size = vectors.shape
    out, k = np.empty((5, members, size)), np.empty((4, size))
    X, x = np.empty(size + 4), np.empty(size + 4)
    for member in range(members):
        k.fill(0.0)
        for i in range(size):
            out[0, member, i] = vectors[member, i]
        for stage in range(4):
            _wrap(out[stage, member], x)
            for j in range(len(weights)):
                _wrap(points[stage, j, member], X)
                if adjoint:
                    _add_adjoint(weights[j], X, x, k[stage])
                else:
                    _add_tangent(weights[j], X, x, k[stage])
            _next_stage(stage, dt, out[0, member], k, out[stage + 1, member])
    return out
