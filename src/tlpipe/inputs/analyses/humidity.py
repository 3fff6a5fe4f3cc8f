"""Specific humidity from other kinds, and above the last level that has any."""

import logging
from datetime import datetime
from typing import NamedTuple

import numpy as np
import xarray as xr

from tlpipe.inputs.analyses import names
from tlpipe.numerics import air
from tlpipe.numerics.arrays import Array

log = logging.getLogger("tlpipe")
TRIPLE_POINT = 273.16  # K
GFS_16 = datetime(2021, 3, 22, 12)  # the first cycle of that version
# Cirrus is seldom further above saturation over ice than this, and never over much of the globe.
SUPERSATURATED, TOO_COMMON = 1.2, 0.15


class Saturation(NamedTuple):
    """What a relative humidity is relative to: water, ice in cold air, and a blend between."""

    words: str
    all_ice: float = 0.0  # K: colder air is taken over ice alone. With 0, all air is over water
    power: int = 1  # water's share is this power of the way from `all_ice` to the triple point

    def pressure(self, T: Array) -> Array:
        if not self.all_ice:
            return air.saturation_pressure(T)
        water = 611.21 * np.exp(17.502 * (T - TRIPLE_POINT) / (T - 32.19))
        ice = 611.21 * np.exp(22.587 * (T - TRIPLE_POINT) / (T + 0.7))
        liquid = np.clip((T - self.all_ice) / (TRIPLE_POINT - self.all_ice), 0, 1) ** self.power
        return np.asarray(ice + liquid * (water - ice))


OVER_WATER = Saturation("water")
AS_AT_ECMWF = Saturation("water and ice, as at ECMWF", TRIPLE_POINT - 23, power=2)
AS_IN_GFS = Saturation("water and ice, as in GFS before version 16", TRIPLE_POINT - 20)


def convention(origin: str, cycle: datetime) -> Saturation:
    """That of a `Field.origin`, in the analysis or forecast that started at this time."""
    if origin == names.GFS and cycle < GFS_16:
        return AS_IN_GFS
    return AS_AT_ECMWF if origin == names.ECMWF else OVER_WATER


def from_relative(r: xr.DataArray, T: xr.DataArray, saturation: Saturation) -> xr.DataArray:
    """Both are on the same levels and grid."""
    q, doubtful = np.empty(r.shape, np.float32), {}
    for k, hPa in enumerate(r["level"].to_numpy()):
        t = T[k].to_numpy()
        vapour = r[k].to_numpy() * saturation.pressure(t)
        q[k] = _specific(vapour, hPa)
        if saturation == OVER_WATER:
            doubtful[hPa] = np.mean(vapour > SUPERSATURATED * AS_AT_ECMWF.pressure(t))
    if doubtful and doubtful[worst := max(doubtful, key=doubtful.__getitem__)] > TOO_COMMON:
        log.warning(
            f"{r.name} is read as over water, which puts {doubtful[worst]:.0%} of the points at "
            f"{worst:g} hPa above {SUPERSATURATED:.0%} over ice. If it is over ice in cold air, "
            'give specific humidity instead, or the file an attribute source = "ECMWF" or "GFS".'
        )
    return r.copy(data=q)


def dried_aloft(q: Array, T: Array, hPa: Array, top: float) -> Array:
    """Above `top`, air keeps the q of the level below, less what would condense or freeze out."""
    q = q.copy()
    for k in np.flatnonzero(hPa[:-1] < top)[::-1]:
        below = q[k + 1] if hPa[k + 1] < top else q[k]  # which holds the value of `top`
        saturation = np.minimum(AS_AT_ECMWF.pressure(T[k]), air.saturation_pressure(T[k]))
        q[k] = np.minimum(below, _specific(saturation, hPa[k]))
    return q


def _specific(vapour_pressure: Array, hPa: float) -> Array:
    """In thin warm air the saturation pressure exceeds the pressure, so it is kept to 5% of it."""
    return air.specific_humidity(np.minimum(vapour_pressure, 5 * hPa), np.asarray(100.0 * hPa))
