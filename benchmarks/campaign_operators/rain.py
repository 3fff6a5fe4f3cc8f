"""A physics column with a table, a switch and a parameter: the rain and heating of six layers."""

import numpy as np

GRID = np.arange(220, 320, 0.5)
TABLE = 3.8e-3 * np.exp(0.065 * (GRID - 273))  # the humidity at saturation


def saturation(T):
    cell = np.searchsorted(GRID, T) - 1
    return np.interp(T, GRID, TABLE), np.diff(TABLE)[cell] / 0.5


def sample(rng):
    T = np.linspace(250, 295, 6) + rng.normal(0, 2, 6)
    return {"T": T, "q": saturation(T)[0] * rng.uniform(0.7, 1.5, 6), "rate": np.array([2e-4])}


def forward(X):
    condensed = X["rate"] * np.maximum(X["q"] - saturation(X["T"])[0], 0)
    return {"heating": 2490 * condensed, "rain": 1500 * condensed.sum()}


def tangent(X, x):
    qs, slope = saturation(X["T"])
    change = X["rate"] * (x["q"] - slope * x["T"]) + x["rate"] * (X["q"] - qs)
    condensed = (X["q"] > qs) * change
    return {"heating": 2490 * condensed, "rain": 1500 * condensed.sum()}


def adjoint(X, y):
    qs, slope = saturation(X["T"])
    condensed = (X["q"] > qs) * (2490 * y["heating"] + 1500 * y["rain"])
    q, rate = X["rate"] * condensed, (condensed * (X["q"] - qs)).sum(keepdims=True)
    return {"T": -slope * q, "q": q, "rate": rate}
