"""A change of variables in mixed units: to wind speed, direction and potential temperature."""

import numpy as np


def sample(rng):
    u, v, T, p = rng.normal([[8], [3], [270], [7e4]], [[3], [5], [10], [5e3]], (4, 5))
    return {"u": u, "v": v, "T": T, "p": p}


def forward(X):
    speed, theta = np.hypot(X["u"], X["v"]), X["T"] * (1e5 / X["p"]) ** 0.286
    return {"speed": speed, "direction": np.arctan2(X["v"], X["u"]), "theta": theta}


def tangent(X, x):
    u, v, square = X["u"], X["v"], X["u"] ** 2 + X["v"] ** 2
    return {
        "speed": (u * x["u"] + v * x["v"]) / np.sqrt(square),
        "direction": (u * x["v"] - v * x["u"]) / square,
        "theta": (1e5 / X["p"]) ** 0.286 * (x["T"] - 0.286 * X["T"] * x["p"] / X["p"]),
    }


def adjoint(X, y):
    u, v, square = X["u"], X["v"], X["u"] ** 2 + X["v"] ** 2
    along, across = y["speed"] / np.sqrt(square), y["direction"] / square
    T = (1e5 / X["p"]) ** 0.286 * y["theta"]
    p = -0.286 * X["T"] * T / X["p"]
    return {"u": u * along - v * across, "v": v * along + u * across, "T": T, "p": p}
