"""Single precision throughout: a chain of damped pendulums."""

import numpy as np

dt, batched = 0.05, True


def springs(angle):
    return np.roll(angle, 1, -1) - 2 * angle + np.roll(angle, -1, -1)


def initial_state(rng):
    return tuple(rng.normal(0, 1.5, (2, 10)).astype(np.float32))


def step(X):
    angle, speed = X
    return angle + dt * speed, speed + dt * (0.5 * springs(angle) - np.sin(angle) - 0.1 * speed)


def tangent(X, x):
    force = 0.5 * springs(x[0]) - np.cos(X[0]) * x[0] - 0.1 * x[1]
    return x[0] + dt * x[1], x[1] + dt * force


def adjoint(X, y):
    force = 0.5 * springs(y[1]) - np.cos(X[0]) * y[1]
    return y[0] + dt * force, y[1] + dt * (y[0] - 0.1 * y[1])
