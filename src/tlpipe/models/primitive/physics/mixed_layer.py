"""Dry convection from the ground up."""

import numpy as np

from tlpipe.models.primitive.physics.columns import Columns, Mask
from tlpipe.numerics.arrays import Array

THERMALS = 0.5  # K, by which rising air is warmer than the mixed layer over a heating surface
UNMIXED = 0.3  # the share of a departure from the layer's mean that is left after an hour


def mixed(columns: Columns, is_heated: Mask, seconds: float) -> Columns:
    """Move θ and q towards their means in the mixed layer. Enthalpy and water are conserved.

    The mixed layer takes in the next layer up for as long as its own mean θ is the higher.
    """
    mass, exner = columns.thickness, columns.exner
    theta_up_to = _summed_upward(mass * columns.T) / _summed_upward(mass * exner)
    rises = theta_up_to[1:] + THERMALS * is_heated > (columns.T / exner)[:-1]
    inside = np.ones(columns.T.shape, bool)
    for level in reversed(range(len(rises))):
        inside[level] = inside[level + 1] & rises[level]
    theta = columns.mean(columns.T, inside) / columns.mean(exner, inside)
    share = inside.astype(mass.dtype) * (1 - UNMIXED ** (seconds / 3600))
    return columns.changed(
        T=share * (theta * exner - columns.T),
        q=share * (columns.mean(columns.q, inside) - columns.q),
    )


def _summed_upward(values: Array) -> Array:
    return np.cumsum(values[::-1], axis=0)[::-1]
