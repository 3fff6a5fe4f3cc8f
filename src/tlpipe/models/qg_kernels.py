"""The QG tendency, its tangent and its adjoint, one member at a time.

Advection and Ekman drag are the divergence of one flux,

    J(ψ, q) + ∇·(k∇ψ) = ∇·F,    F = (-q ψ_y + k ψ_x,  q ψ_x + k ψ_y),

and by parts, the projection of -∇·F on a harmonic Y is the area mean of ∇Y·F. So the way back from
the grid is the transposed gradient, and the adjoint needs no further transforms.
"""

from typing import NamedTuple

import numpy as np

from tlpipe.numerics.arrays import Array
from tlpipe.numerics.compiled import array_helper, helper, kernel
from tlpipe.numerics.lanes import WIDTH, load, store
from tlpipe.numerics.transforms import (
    EASTWARD,
    NORTHWARD,
    VALUE,
    Tables,
    gradient_transposed,
    to_band,
    to_band_transposed,
)

LEVELS = 3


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


@helper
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
def _new_flow(t: Tables) -> Array:
    return np.empty((3, 2 * len(t.roots), WIDTH))


@helper
def _flow(t: Tables, band: int, q: Array, psi: Array, out: Array) -> None:
    """q′, ψ_x and ψ_y on one band, as out[VALUE], out[EASTWARD] and out[NORTHWARD]."""
    for kind in range(3):
        to_band(t, band, kind, q if kind == VALUE else psi, out[kind])


@kernel
def tendency(c: Constants, states: Array) -> Array:
    t, X = c.tables, _by_level(states)
    out, psi = np.zeros(X.shape), np.empty(c.forcing.shape)
    flow = _new_flow(t)
    for member in range(len(X)):
        _invert(c, X[member], psi)
        _couple_levels(c.damping, X[member], out[member])
        for level in range(LEVELS):
            for band in range(len(t.weight)):
                _flow(t, band, X[member, level], psi[level], flow)
                for p in range(flow.shape[1]):
                    w, k = load(t.weight, (band,)), load(c.drag, (level, band, p))
                    q = load(flow, (VALUE, p)) + load(c.planetary, (level, band, p))
                    psi_x, psi_y = load(flow, (EASTWARD, p)), load(flow, (NORTHWARD, p))
                    store(flow, (EASTWARD, p), w * (k * psi_x - q * psi_y))
                    store(flow, (NORTHWARD, p), w * (k * psi_y + q * psi_x))
                gradient_transposed(t, band, flow[EASTWARD], flow[NORTHWARD], out[member, level])
            for i in range(X.shape[2]):
                out[member, level, i] += c.forcing[level, i]
    return out.reshape(states.shape)


@kernel
def tangent(c: Constants, states: Array, perturbations: Array) -> Array:
    t, X, x = c.tables, _by_level(states), _by_level(perturbations)
    out, psi, d_psi = np.zeros(X.shape), np.empty(c.forcing.shape), np.empty(c.forcing.shape)
    flow, d_flow = _new_flow(t), _new_flow(t)
    for member in range(len(X)):
        _invert(c, X[member], psi)
        _invert(c, x[member], d_psi)
        _couple_levels(c.damping, x[member], out[member])
        for level in range(LEVELS):
            for band in range(len(t.weight)):
                _flow(t, band, X[member, level], psi[level], flow)
                _flow(t, band, x[member, level], d_psi[level], d_flow)
                for p in range(flow.shape[1]):
                    w, k = load(t.weight, (band,)), load(c.drag, (level, band, p))
                    q = load(flow, (VALUE, p)) + load(c.planetary, (level, band, p))
                    psi_x, psi_y = load(flow, (EASTWARD, p)), load(flow, (NORTHWARD, p))
                    d_q = load(d_flow, (VALUE, p))
                    d_x, d_y = load(d_flow, (EASTWARD, p)), load(d_flow, (NORTHWARD, p))
                    store(d_flow, (EASTWARD, p), w * (k * d_x - q * d_y - d_q * psi_y))
                    store(d_flow, (NORTHWARD, p), w * (k * d_y + q * d_x + d_q * psi_x))
                gradient_transposed(
                    t, band, d_flow[EASTWARD], d_flow[NORTHWARD], out[member, level]
                )
    return out.reshape(states.shape)


@kernel
def adjoint(c: Constants, states: Array, gradients: Array) -> Array:
    t, X, y = c.tables, _by_level(states), _by_level(gradients)
    out, psi, d_psi = np.zeros(X.shape), np.empty(c.forcing.shape), np.empty(c.forcing.shape)
    flow, d_flow = _new_flow(t), _new_flow(t)
    for member in range(len(X)):
        _invert(c, X[member], psi)
        d_psi.fill(0.0)
        for level in range(LEVELS):
            for band in range(len(t.weight)):
                _flow(t, band, X[member, level], psi[level], flow)
                for kind in range(EASTWARD, NORTHWARD + 1):
                    to_band(t, band, kind, y[member, level], d_flow[kind])
                for p in range(flow.shape[1]):
                    w, k = load(t.weight, (band,)), load(c.drag, (level, band, p))
                    q = load(flow, (VALUE, p)) + load(c.planetary, (level, band, p))
                    psi_x, psi_y = load(flow, (EASTWARD, p)), load(flow, (NORTHWARD, p))
                    y_x, y_y = w * load(d_flow, (EASTWARD, p)), w * load(d_flow, (NORTHWARD, p))
                    store(d_flow, (VALUE, p), psi_x * y_y - psi_y * y_x)
                    store(d_flow, (EASTWARD, p), k * y_x + q * y_y)
                    store(d_flow, (NORTHWARD, p), k * y_y - q * y_x)
                to_band_transposed(t, band, VALUE, d_flow[VALUE], out[member, level])
                gradient_transposed(t, band, d_flow[EASTWARD], d_flow[NORTHWARD], d_psi[level])
        _couple_levels(c.inversion, d_psi, out[member])
        _couple_levels(c.damping, y[member], out[member])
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
