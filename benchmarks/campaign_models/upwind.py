"""A kink that the run crosses: Burgers' equation by upwind differences, in short steps."""

import numpy as np

dt, batched = 0.002, True


def at(X, k):
    return np.roll(X, -k, axis=-1)


def initial_state(rng):
    return rng.normal(0, 1, 16)


def step(X):
    return X - dt * X * np.where(X > 0, X - at(X, -1), at(X, 1) - X)


def tangent(X, x):
    gradient = np.where(X > 0, X - at(X, -1), at(X, 1) - X)
    return x - dt * (x * gradient + X * np.where(X > 0, x - at(x, -1), at(x, 1) - x))


def adjoint(X, y):
    gradient = np.where(X > 0, X - at(X, -1), at(X, 1) - X)
    east, west = (X > 0) * X * y, (X <= 0) * X * y
    return y - dt * (y * gradient + east - at(east, 1) + at(west, -1) - west)
