"""Kinks nearer than any step: a square wave, advected with the monotonized central limiter."""

import numpy as np

dt, batched = 0.4, True


def at(X, k):
    return np.roll(X, -k, axis=-1)


def limited(X):
    """The weights of the differences to the west and to the east, in each cell's slope."""
    west, east = X - at(X, -1), at(X, 1) - X
    choice = np.argmin(np.abs([2 * west, 2 * east, (west + east) / 2]), axis=0)
    return (west * east > 0) * np.array([[2, 0, 0.5], [0, 2, 0.5]])[:, choice]


def initial_state(rng):
    return 1.0 * (abs(np.arange(32) - rng.uniform(8, 12)) < 5)


def step(X):
    west, east = limited(X)
    flux = X + 0.3 * (west * (X - at(X, -1)) + east * (at(X, 1) - X))
    return X - dt * (flux - at(flux, -1))


def tangent(X, x):
    west, east = limited(X)
    flux = x + 0.3 * (west * (x - at(x, -1)) + east * (at(x, 1) - x))
    return x - dt * (flux - at(flux, -1))


def adjoint(X, y):
    flux = dt * (at(y, 1) - y)
    west, east = 0.3 * limited(X) * flux
    return y + flux + west - at(west, 1) + at(east, -1) - east
