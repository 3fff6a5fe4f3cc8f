"""A fine table, in single precision: a ring of temperatures that cool by a tabulated law."""

import numpy as np

dt, batched = 0.2, True
GRID = np.arange(-40, 60, 0.02)
TABLE = np.exp(0.06 * GRID)


def cooling(T):
    slope = np.diff(TABLE)[np.searchsorted(GRID, T) - 1] / 0.02
    return np.interp(T, GRID, TABLE).astype(np.float32), slope.astype(np.float32)


def initial_state(rng):
    return rng.normal(10, 8, 10).astype(np.float32)


def step(X):
    return X + dt * (2 - cooling(X)[0] + 0.1 * (np.roll(X, 1, -1) - X))


def tangent(X, x):
    return x + dt * (0.1 * (np.roll(x, 1, -1) - x) - cooling(X)[1] * x)


def adjoint(X, y):
    return y + dt * (0.1 * (np.roll(y, -1, -1) - y) - cooling(X)[1] * y)
