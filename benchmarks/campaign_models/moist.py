"""Mixed units in one flat state: temperature, humidity and pressure, with condensation."""

import numpy as np

dt, batched = 60.0, True


def parts(X):
    return np.split(X, 3, axis=-1)


def saturation(T, p):
    return 1e3 / p * np.exp(0.06 * (T - 288))


def initial_state(rng):
    return np.r_[rng.normal(288, 3, 6), rng.uniform(0.006, 0.014, 6), rng.normal(1e5, 500, 6)]


def tendency(X):
    T, q, p = parts(X)
    rain = np.maximum(q - saturation(T, p), 0) / 2e3
    warming = 2500 * rain + (np.roll(T, 1, -1) - T) / 1e4
    return np.concatenate([warming, (0.01 - q) / 5e4 - rain, 0.02 * (288 - T)], axis=-1)


def tangent(X, x):
    (T, q, p), (dT, dq, dp) = parts(X), parts(x)
    qs = saturation(T, p)
    rain = (q > qs) * (dq - qs * (0.06 * dT - dp / p)) / 2e3
    warming = 2500 * rain + (np.roll(dT, 1, -1) - dT) / 1e4
    return np.concatenate([warming, -dq / 5e4 - rain, -0.02 * dT], axis=-1)


def adjoint(X, y):
    (T, q, p), (dT, dq, dp) = parts(X), parts(y)
    qs = saturation(T, p)
    rain = (q > qs) * (2500 * dT - dq) / 2e3
    warming = (np.roll(dT, -1, -1) - dT) / 1e4 - 0.06 * qs * rain - 0.02 * dp
    return np.concatenate([warming, rain - dq / 5e4, qs * rain / p], axis=-1)
