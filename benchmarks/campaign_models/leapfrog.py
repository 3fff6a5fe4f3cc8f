"""A first step unlike the others: leapfrog with a time filter, started by Euler's method."""

import numpy as np

dt, batched = 0.05, True


def across(u):
    return np.roll(u, -1, -1) - np.roll(u, 1, -1)


def initial_state(rng):
    return (rng.normal(0, 0.5, 10),) * 2


def step(X, t):
    old, now = X
    rate = -0.25 * across(now * now)
    if t == 0:
        return now, now + dt * rate
    new = old + 2 * dt * rate
    return 0.9 * now + 0.05 * (new + old), new


def tangent(X, x, t):
    rate = -0.5 * across(X[1] * x[1])
    if t == 0:
        return x[1], x[1] + dt * rate
    new = x[0] + 2 * dt * rate
    return 0.9 * x[1] + 0.05 * (new + x[0]), new


def adjoint(X, y, t):
    if t == 0:
        return np.zeros_like(y[0]), y[0] + y[1] + 0.5 * dt * X[1] * across(y[1])
    new = y[1] + 0.05 * y[0]
    return new + 0.05 * y[0], 0.9 * y[0] + dt * X[1] * across(new)
