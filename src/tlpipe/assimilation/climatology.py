"""A background covariance from a model's own variability."""

import numpy as np

from tlpipe.errors import InputError
from tlpipe.numerics.arrays import Array

SETTLED = 1e-12  # a spread below this share of a value is round-off


def covariance_root(states: Array) -> Array:
    """L, such that L Lᵀ is the sample covariance of the states, which are (..., state).

    The covariance is never formed, so it may be singular, and the state may be large.
    """
    samples = states.reshape(-1, states.shape[-1])
    anomalies = samples - samples.mean(axis=0)
    if (np.abs(anomalies) <= SETTLED * np.abs(samples)).all():
        raise InputError(
            "The model's free runs have settled on one state, so it has no climatological "
            "covariance. Give the background's variance instead."
        )
    if len(anomalies) > anomalies.shape[1]:
        anomalies = np.linalg.qr(anomalies, mode="r")  # the same product, with fewer rows
    return anomalies.T / np.sqrt(len(samples) - 1)
