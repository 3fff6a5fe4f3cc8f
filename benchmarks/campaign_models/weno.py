"""Weights that turn within any step: a square wave, advected by third-order WENO."""

import numpy as np

dt, batched = 0.2, True


def at(X, k):
    return np.roll(X, -k, axis=-1)


def slope(X):
    """Each cell's slope, and its derivatives by the differences to the west and to the east."""
    west, east = X - at(X, -1), at(X, 1) - X
    rough_west, rough_east = 1e-20 + west**2, 1e-20 + east**2
    w = 1 / (1 + 2 * (rough_west / rough_east) ** 2)
    turn = 4 * w * (1 - w) * (west - east)
    by_west, by_east = w - turn * west / rough_west, 1 - w + turn * east / rough_east
    return w * west + (1 - w) * east, by_west, by_east


def initial_state(rng):
    return 1.0 * (abs(np.arange(32) - rng.uniform(8, 12)) < 5)


def step(X):
    flux = X + 0.5 * slope(X)[0]
    return X - dt * (flux - at(flux, -1))


def tangent(X, x):
    _, west, east = slope(X)
    flux = x + 0.5 * (west * (x - at(x, -1)) + east * (at(x, 1) - x))
    return x - dt * (flux - at(flux, -1))


def adjoint(X, y):
    flux = dt * (at(y, 1) - y)
    west, east = 0.5 * np.array(slope(X)[1:]) * flux
    return y + flux + west - at(west, 1) + at(east, -1) - east
