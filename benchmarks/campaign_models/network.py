"""Many kinks, in single precision inside double: a residual network of rectifiers."""

import numpy as np

dt = 1.0
FIRST, SECOND = np.random.default_rng(0).normal(0, 0.2, (2, 12, 48)).astype(np.float32)


def hidden(X):
    return X.astype(np.float32) @ FIRST + np.float32(0.1)


def initial_state(rng):
    return rng.normal(0, 1, 12)


def step(X):
    return 0.95 * X + 0.3 * np.maximum(hidden(X), 0) @ SECOND.T


def tangent(X, x):
    return 0.95 * x + 0.3 * ((hidden(X) > 0) * (x.astype(np.float32) @ FIRST)) @ SECOND.T


def adjoint(X, y):
    return 0.95 * y + 0.3 * ((hidden(X) > 0) * (y.astype(np.float32) @ SECOND)) @ FIRST.T
