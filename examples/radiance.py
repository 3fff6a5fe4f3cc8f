"""An observation operator: what four infrared channels see of a column of air, from above.

Each layer emits by Planck's law and absorbs by its humidity. Test it with

    tlpipe verify examples/radiance.py
"""

import numpy as np

LAYERS = 10  # from the top down
WAVENUMBER = np.array([[700.0], [900.0], [1400.0], [1600.0]])  # of each channel, in 1/cm
DRY = np.array([[0.3], [0.01], [0.02], [0.03]])  # the optical depth of a dry layer
MOIST = np.array([[5.0], [10.0], [150.0], [600.0]])  # and what 1 kg/kg of vapour adds
C1, C2 = 1.191e-5, 1.4388  # the radiation constants, for radiances in mW / (m² sr cm⁻¹)


def sample(rng):
    height = np.linspace(1, 0, LAYERS)
    return {
        "T": 288 - 65 * height + rng.normal(0, 3, LAYERS),
        "q": 0.01 * np.exp(-5 * height) * rng.uniform(0.5, 1.5, LAYERS),
        "skin": rng.normal(290, 3, 1),
    }


def column(X):
    """For each channel: the emission of the layers and the ground, and its derivative by the
    temperature; and the transmittance from space to the top of each.
    """
    T = np.append(X["T"], X["skin"])
    u = C2 * WAVENUMBER / T
    B = C1 * WAVENUMBER**3 / np.expm1(u)
    depth = np.cumsum(DRY + MOIST * X["q"], axis=1)
    return B, B * u / T / -np.expm1(-u), np.exp(-np.insert(depth, 0, 0, axis=1))


def weights(transmittance):
    return -np.diff(transmittance, append=0)


def forward(X):
    B, _, transmittance = column(X)
    return (weights(transmittance) * B).sum(axis=1)


def tangent(X, x):
    B, slope, transmittance = column(X)
    dB = slope * np.append(x["T"], x["skin"])
    d_depth = np.insert(np.cumsum(MOIST * x["q"], axis=1), 0, 0, axis=1)
    return (weights(transmittance) * dB - weights(transmittance * d_depth) * B).sum(axis=1)


def adjoint(X, y):
    B, slope, transmittance = column(X)
    T = y @ (weights(transmittance) * slope)
    depth = y[:, None] * transmittance[:, 1:] * (B[:, :-1] - B[:, 1:])
    q = (MOIST * np.cumsum(depth[:, ::-1], axis=1)[:, ::-1]).sum(axis=0)
    return {"T": T[:-1], "q": q, "skin": T[-1:]}
