"""A run that sits on kinks: leaking buckets in a row, of which some are empty."""

import numpy as np

dt, batched = 0.2, True
RAIN = np.array([1, -2, -1, 0.5, -3, -1, 2, -0.1])


def level(X):
    water = np.maximum(X, 0)
    leak = 0.5 * water + 0.1 * water**2
    return water + dt * (RAIN - leak + 0.6 * np.roll(leak, 1, -1))


def initial_state(rng):
    return rng.uniform(0, 1, 8)


def step(X):
    return np.maximum(level(X), 0)


def tangent(X, x):
    water = (X > 0) * x
    leak = (0.5 + 0.2 * X) * water
    return (level(X) > 0) * (water + dt * (0.6 * np.roll(leak, 1, -1) - leak))


def adjoint(X, y):
    kept = (level(X) > 0) * y
    return (X > 0) * (kept + dt * (0.5 + 0.2 * X) * (0.6 * np.roll(kept, -1, -1) - kept))
