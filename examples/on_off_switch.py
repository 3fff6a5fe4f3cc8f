"""Lorenz 96 with "convection", which switches on above a threshold and damps what it finds.

It is a step, by Euler's scheme, with its tangent and adjoint written out.
"""

import numpy as np

size, dt, forcing, threshold, damping = 20, 0.005, 10.0, 7.0, 1.0
batched = True  # the functions act on the last axis, so they can take all members at once


def at(X, offset):
    return np.roll(X, -offset, axis=-1)


def loss(X):
    return 1 + damping * (threshold < X)


def initial_state(rng):
    return rng.normal(2, 3, size)


def step(X):
    return X + dt * (at(X, -1) * (at(X, 1) - at(X, -2)) - loss(X) * X + forcing)


def tangent(X, x):
    advection = at(x, -1) * (at(X, 1) - at(X, -2)) + at(X, -1) * (at(x, 1) - at(x, -2))
    return x + dt * (advection - loss(X) * x)


def adjoint(X, y):
    advection = at(y, 1) * (at(X, 2) - at(X, -1)) + at(y, -1) * at(X, -2) - at(y, 2) * at(X, 1)
    return y + dt * (advection - loss(X) * y)
