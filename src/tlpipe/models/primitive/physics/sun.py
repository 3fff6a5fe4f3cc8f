"""Where the sun stands, by the date and the hour in UTC. The Earth's orbit is taken as a circle."""

import math
from datetime import datetime, timedelta

import numpy as np

from tlpipe.numerics.arrays import Array

OBLIQUITY = math.radians(23.44)
YEAR = timedelta(days=365.2422)
EQUINOX = datetime(2000, 3, 21, 18)  # midway between two solstices, to within a day


def declination(time: datetime) -> float:
    """The latitude at which the sun is overhead at noon, in radians."""
    return math.asin(math.sin(OBLIQUITY) * math.sin(2 * math.pi * ((time - EQUINOX) / YEAR)))


def sunshine(time: datetime, lat: Array, lon: Array) -> Array:
    """The cosine of the sun's zenith angle, and 0 at night. `lat` and `lon` are in radians."""
    from_noon = 2 * math.pi * ((time - EQUINOX.replace(hour=12)) / timedelta(days=1) % 1)
    overhead = declination(time)
    daily = math.cos(overhead) * np.cos(lat) * np.cos(lon + from_noon)
    return np.maximum(math.sin(overhead) * np.sin(lat) + daily, 0)
