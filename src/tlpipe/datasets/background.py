"""The background errors of a twin experiment."""

import numpy as np

from tlpipe.numerics.arrays import Array


def background_covariance(size: int, error: float, correlation_length: float) -> Array:
    """Exponential in the chord between points on a circle, which keeps it positive definite."""
    chord = size / np.pi * np.sin(np.pi * np.abs(np.subtract.outer(*[np.arange(size)] * 2)) / size)
    return error**2 * np.exp(-chord / correlation_length)
