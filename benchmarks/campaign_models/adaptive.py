"""An adaptive solver in all three functions: the Van der Pol oscillator, by SciPy."""

import numpy as np
from scipy.integrate import solve_ivp

dt = 0.2


def rate(Z):
    return [Z[1], (1 - Z[0] ** 2) * Z[1] - Z[0]]


def solve(linear_rate, X, x, is_forward=True):
    """The state and a perturbation together, over one step forward or back."""

    def both(t, Z):
        return np.append(rate(Z), linear_rate(*Z))

    span = (0, dt) if is_forward else (dt, 0)
    return solve_ivp(both, span, np.append(X, x), "DOP853", rtol=1e-9, atol=1e-9).y[:, -1]


def initial_state(rng):
    return rng.normal(0, 1.5, 2)


def step(X):
    return solve(lambda a, b: [], X, [])


def tangent(X, x):
    return solve(lambda a, b, da, db: [db, (1 - a * a) * db - 2 * a * b * da - da], X, x)[-len(X) :]


def adjoint(X, y):
    back = solve(lambda a, b, p, q: [2 * a * b * q + q, (a * a - 1) * q - p], step(X), y, False)
    return back[-len(X) :]
