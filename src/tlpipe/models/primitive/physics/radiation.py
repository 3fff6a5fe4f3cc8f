"""Radiation within the air: a steady cooling of the troposphere, and a slow pull to a climate."""

import math

import numpy as np

from tlpipe.models.primitive.physics.columns import Columns
from tlpipe.numerics import air
from tlpipe.numerics.arrays import Array

DAY = 86400.0
LAPSE_RATE = 6e-3  # K m-1, in the climate's troposphere
COOLING = 1 / DAY  # K s-1
FADING = 20.0  # K: the cooling fades out over this much under the tropopause
FULL_SUMMER = math.radians(12)  # the sun's declination at which the stratosphere has summer


def radiated(
    columns: Columns,
    sea_level: Array,
    lat: Array,
    declination: float,
    relaxation_days: float,
    seconds: float,
) -> Columns:
    """`sea_level` is the climate's temperature at 1000 hPa. The angles are in radians."""
    troposphere = sea_level * (columns.p / 1e5) ** (LAPSE_RATE * air.R / air.GRAVITY)
    summer = np.clip(0.5 + np.sign(lat) * declination / (2 * FULL_SUMMER), 0, 1)
    stratosphere = 200 + summer * 30 * np.sin(lat) ** 2 + (1 - summer) * 14 * np.sin(2 * lat) ** 2
    pull = (np.maximum(troposphere, stratosphere) - columns.T) / (relaxation_days * DAY)
    cooling = COOLING * np.clip((troposphere - stratosphere) / FADING, 0, 1)
    return columns.changed(T=seconds * (pull - cooling))
