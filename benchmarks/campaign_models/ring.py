"""Smooth, and a tendency: Lorenz 96 with a cubic drag."""

import numpy as np

dt, batched = 0.02, True


def at(X, k):
    return np.roll(X, -k, axis=-1)


def initial_state(rng):
    return rng.normal(2, 3, 12)


def tendency(X):
    return at(X, -1) * (at(X, 1) - at(X, -2)) - X - 0.01 * X**3 + 8


def tangent(X, x):
    advection = at(x, -1) * (at(X, 1) - at(X, -2)) + at(X, -1) * (at(x, 1) - at(x, -2))
    return advection - x - 0.03 * X * X * x


def adjoint(X, y):
    carried = at(X, -1) * y
    advection = at(y * (at(X, 1) - at(X, -2)), 1) + at(carried, -1) - at(carried, 2)
    return advection - y - 0.03 * X * X * y
