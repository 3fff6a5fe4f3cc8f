"""Parameters in the state, of which one is zero: heat diffusion with a restoring surface."""

import numpy as np

dt = 1200.0


def divergence(flux):
    return np.diff(flux, prepend=0, append=0)


def initial_state(rng):
    T = np.linspace(20, 5, 8) + rng.normal(0, 0.5, 8)
    return {"T": T, "mixing": np.zeros(7), "restoring": np.array([4e-6])}


def step(X):
    rate = divergence((1e-5 + X["mixing"]) * np.diff(X["T"])) + X["restoring"] * (12 - X["T"])
    return X | {"T": X["T"] + dt * rate}


def tangent(X, x):
    flux = (1e-5 + X["mixing"]) * np.diff(x["T"]) + x["mixing"] * np.diff(X["T"])
    rate = divergence(flux) + x["restoring"] * (12 - X["T"]) - X["restoring"] * x["T"]
    return x | {"T": x["T"] + dt * rate}


def adjoint(X, y):
    flux = dt * np.diff(y["T"])
    return {
        "T": y["T"] + divergence((1e-5 + X["mixing"]) * flux) - dt * X["restoring"] * y["T"],
        "mixing": y["mixing"] - flux * np.diff(X["T"]),
        "restoring": y["restoring"] + dt * y["T"] @ (12 - X["T"]),
    }
