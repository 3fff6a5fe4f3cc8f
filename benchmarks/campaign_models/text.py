"""Results that pass through text with six decimals: Lorenz 63 by Euler's method."""

import numpy as np

dt, batched = 0.01, True


def written(*values):
    return np.stack(values, axis=-1).round(6)


def initial_state(rng):
    return rng.normal([0, 0, 25], 6)


def step(X):
    a, b, c = X.T
    return written(a + dt * 10 * (b - a), b + dt * (a * (28 - c) - b), c + dt * (a * b - 2.7 * c))


def tangent(X, x):
    (a, b, c), (da, db, dc) = X.T, x.T
    return written(
        da + dt * 10 * (db - da),
        db + dt * (da * (28 - c) - a * dc - db),
        dc + dt * (da * b + a * db - 2.7 * dc),
    )


def adjoint(X, y):
    (a, b, c), (da, db, dc) = X.T, y.T
    return written(
        da + dt * (db * (28 - c) + b * dc - 10 * da),
        db + dt * (10 * da - db + a * dc),
        dc - dt * (a * db + 2.7 * dc),
    )
