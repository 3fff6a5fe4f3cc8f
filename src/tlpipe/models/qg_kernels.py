"""The QG tendency, its tangent and its adjoint, and RK4 steps of them, one member at a time.

Advection and Ekman drag are the divergence of one flux,

    J(ψ, q) + ∇·(k∇ψ) = ∇·F,    F = (-q ψ_y + k ψ_x,  q ψ_x + k ψ_y),

and by parts, the projection of -∇·F on a harmonic Y is the area mean of ∇Y·F. So the way back from
the grid is the transposed gradient, and the adjoint needs no further transforms.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from tlpipe.numerics.arrays import Array
from tlpipe.numerics.jit.compiled import array_helper, helper, kernel, long_helper, unfused
from tlpipe.numerics.jit.lanes import WIDTH, load, store
from tlpipe.numerics.rk4_kernels import add, copy, next_stage
from tlpipe.numerics.spectral.transforms import (
    EASTWARD,
    NORTHWARD,
    VALUE,
    Tables,
    gradient_transposed,
    to_band,
    to_band_transposed,
)

LEVELS = 3
Room: TypeAlias = tuple[Array, Array]


class Constants(NamedTuple):
    tables: Tables
    inversion: Array  # q′ → ψ/a², as a symmetric (level, level) matrix for each harmonic
    damping: Array  # q′ → thermal relaxation and hyperdiffusion, likewise
    forcing: Array  # (level, harmonic)
    planetary: Array  # q - q′ as (level, band, point, lane)
    drag: Array  # k as (level, band, point, lane)


@array_helper
def _by_level(states: Array) -> Array:
    return states.reshape(len(states), LEVELS, states.shape[1] // LEVELS)


@long_helper
def _couple_levels(matrices: Array, x: Array, out: Array) -> None:
    """Add the product of each harmonic's matrix with its column of x to out."""
    for i in range(LEVELS):
        for k in range(x.shape[1]):
            out[i, k] += (
                matrices[i, 0, k] * x[0, k]
                + matrices[i, 1, k] * x[1, k]
                + matrices[i, 2, k] * x[2, k]
            )


@helper
def _invert(c: Constants, q: Array, psi: Array) -> None:
    psi.fill(0.0)
    _couple_levels(c.inversion, q, psi)


@array_helper
def _room(c: Constants) -> Room:
    """ψ, and the flow on one band: each for the state and for a perturbation."""
    return np.empty((2, *c.forcing.shape)), np.empty((2, 3, 2 * len(c.tables.roots), WIDTH))


@long_helper
def _flow(t: Tables, band: int, q: Array, psi: Array, out: Array) -> None:
    """q′, ψ_x and ψ_y on one band, as out[VALUE], out[EASTWARD] and out[NORTHWARD]."""
    for kind in range(3):
        to_band(t, band, kind, q if kind == VALUE else psi, out[kind])


@long_helper
def _advect(c: Constants, level: int, band: int, flow: Array, out: Array) -> None:
    """Add this band's part of -∇·F. It overwrites the flow."""
    for p in range(flow.shape[1]):
        w, k = load(c.tables.weight, (band,)), load(c.drag, (level, band, p))
        q = load(flow, (VALUE, p)) + load(c.planetary, (level, band, p))
        psi_x, psi_y = load(flow, (EASTWARD, p)), load(flow, (NORTHWARD, p))
        store(flow, (EASTWARD, p), w * (k * psi_x - q * psi_y))
        store(flow, (NORTHWARD, p), w * (k * psi_y + q * psi_x))
    gradient_transposed(c.tables, band, flow[EASTWARD], flow[NORTHWARD], out)


@long_helper
def _tendency(c: Constants, room: Room, X: Array, out: Array) -> None:
    t, psi, flow = c.tables, room[0][0], room[1][0]
    _invert(c, X, psi)
    out.fill(0.0)
    _couple_levels(c.damping, X, out)
    for level in range(LEVELS):
        for band in range(len(t.weight)):
            _flow(t, band, X[level], psi[level], flow)
            _advect(c, level, band, flow, out[level])
        add(1.0, c.forcing[level], out[level])


@long_helper
def _tangent(c: Constants, room: Room, X: Array, x: Array, out: Array, rate: Array) -> None:
    """Unless it is empty, `rate` gets the tendency of X, which needs the same flow."""
    t, psi, d_psi, flow, d_flow = c.tables, room[0][0], room[0][1], room[1][0], room[1][1]
    out.fill(0.0)
    _invert(c, X, psi)
    _invert(c, x, d_psi)
    _couple_levels(c.damping, x, out)
    if len(rate):
        rate.fill(0.0)
        _couple_levels(c.damping, X, rate)
    for level in range(LEVELS):
        for band in range(len(t.weight)):
            _flow(t, band, X[level], psi[level], flow)
            _flow(t, band, x[level], d_psi[level], d_flow)
            for p in range(flow.shape[1]):
                w, k = load(t.weight, (band,)), load(c.drag, (level, band, p))
                q = load(flow, (VALUE, p)) + load(c.planetary, (level, band, p))
                psi_x, psi_y = load(flow, (EASTWARD, p)), load(flow, (NORTHWARD, p))
                d_q = load(d_flow, (VALUE, p))
                d_x, d_y = load(d_flow, (EASTWARD, p)), load(d_flow, (NORTHWARD, p))
                store(d_flow, (EASTWARD, p), w * (k * d_x - q * d_y - d_q * psi_y))
                store(d_flow, (NORTHWARD, p), w * (k * d_y + q * d_x + d_q * psi_x))
            gradient_transposed(t, band, d_flow[EASTWARD], d_flow[NORTHWARD], out[level])
            if len(rate):
                _advect(c, level, band, flow, rate[level])
        if len(rate):
            add(1.0, c.forcing[level], rate[level])


@long_helper
def _adjoint(c: Constants, room: Room, X: Array, y: Array, out: Array) -> None:
    t, psi, d_psi, flow, d_flow = c.tables, room[0][0], room[0][1], room[1][0], room[1][1]
    out.fill(0.0)
    _invert(c, X, psi)
    d_psi.fill(0.0)
    for level in range(LEVELS):
        for band in range(len(t.weight)):
            _flow(t, band, X[level], psi[level], flow)
            for kind in range(EASTWARD, NORTHWARD + 1):
                to_band(t, band, kind, y[level], d_flow[kind])
            for p in range(flow.shape[1]):
                w, k = load(t.weight, (band,)), load(c.drag, (level, band, p))
                q = load(flow, (VALUE, p)) + load(c.planetary, (level, band, p))
                psi_x, psi_y = load(flow, (EASTWARD, p)), load(flow, (NORTHWARD, p))
                y_x, y_y = w * load(d_flow, (EASTWARD, p)), w * load(d_flow, (NORTHWARD, p))
                store(d_flow, (VALUE, p), psi_x * y_y - psi_y * y_x)
                store(d_flow, (EASTWARD, p), k * y_x + q * y_y)
                store(d_flow, (NORTHWARD, p), k * y_y - q * y_x)
            to_band_transposed(t, band, VALUE, d_flow[VALUE], out[level])
            gradient_transposed(t, band, d_flow[EASTWARD], d_flow[NORTHWARD], d_psi[level])
    _couple_levels(c.inversion, d_psi, out)
    _couple_levels(c.damping, y, out)


@kernel
def tendency(c: Constants, states: Array) -> Array:
    X, out, room = _by_level(states), _by_level(np.empty_like(states)), _room(c)
    for member in range(len(X)):
        _tendency(c, room, X[member], out[member])
    return out.reshape(states.shape)


@kernel
def inner(metric: Array, first: Array, second: Array) -> Array:
    x, y = _by_level(first), _by_level(second)
    out, weighted = np.zeros(len(x)), np.empty(metric.shape[1:])
    for member in range(len(x)):
        weighted.fill(0.0)
        _couple_levels(metric, y[member], weighted)
        for level in range(LEVELS):
            for i in range(x.shape[2]):
                out[member] += x[member, level, i] * weighted[level, i]
    return out


# Whole steps, as `CompiledSteps` takes them, with the bits of the general code.
_next_stage, _add = unfused(next_stage), unfused(add)


@kernel
def run(c: Constants, dt: float, steps: int, states: Array) -> Array:
    out, k, room = np.empty((5, *states.shape)), np.empty((4, states.shape[1])), _room(c)
    for member in range(len(states)):
        for step in range(steps):
            copy(out[4, member] if step else states[member], out[0, member])
            for stage in range(4):
                _tendency(c, room, _by_level(out[stage])[member], _by_level(k)[stage])
                _next_stage(stage, dt, out[0, member], k, out[stage + 1, member])
    return out


@kernel
def linear(
    c: Constants,
    adjoint: bool,
    dt: float,
    points: Array,
    weights: Array,
    vectors: Array,
    steps: int,
) -> Array:
    """All linear work is one kernel, since each takes seconds to compile.

    About four stages of points, it takes one step. About one, it takes so many `steps` along the
    run from there; or with none, it gives the linear tendency alone.
    """
    out = np.empty((5 if steps or len(points) > 1 else 1, *vectors.shape))
    term, room = np.empty(c.forcing.shape), _room(c)
    k, K, own = np.empty((4, term.size)), np.empty((4, term.size)), np.empty((5, term.size))
    for member in range(len(vectors)):
        if len(out) == 1:
            X, x = _by_level(points[0, 0])[member], _by_level(vectors)[member]
            if adjoint:
                _adjoint(c, room, X, x, _by_level(out[0])[member])
            else:
                _tangent(c, room, X, x, _by_level(out[0])[member], term[:0])
            continue
        for step in range(max(steps, 1)):
            copy(out[4, member] if step else vectors[member], out[0, member])
            copy(own[4] if step else points[0, 0, member], own[0])
            k.fill(0.0)
            for stage in range(4):
                x = _by_level(out[stage])[member]
                rate = _by_level(K)[stage][: LEVELS if steps else 0]
                for j in range(len(weights)):
                    X = _by_level(own)[stage] if steps else _by_level(points[stage, j])[member]
                    if adjoint:
                        _adjoint(c, room, X, x, term)
                    else:
                        _tangent(c, room, X, x, term, rate)
                    _add(weights[j], term.ravel(), k[stage])
                _next_stage(stage, dt, out[0, member], k, out[stage + 1, member])
                if steps:
                    _next_stage(stage, dt, own[0], K, own[stage + 1])
    return out
