"""Specific humidity from other kinds, and above the last level that has any."""

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.numerics import air
from tlpipe.numerics.arrays import Array

TRIPLE_POINT, ALL_ICE = 273.16, 250.16  # K


def mixed_saturation_pressure(T: Array) -> Array:
    """ECMWF's: over water above 0 °C, over ice below -23 °C, and a quadratic blend between."""
    water = 611.21 * np.exp(17.502 * (T - TRIPLE_POINT) / (T - 32.19))
    ice = 611.21 * np.exp(22.587 * (T - TRIPLE_POINT) / (T + 0.7))
    liquid = np.clip((T - ALL_ICE) / (TRIPLE_POINT - ALL_ICE), 0, 1) ** 2
    return np.asarray(ice + liquid * (water - ice))


def from_relative(r: xr.DataArray, T: xr.DataArray, over_ice: bool) -> xr.DataArray:
    """On the levels that both have."""
    r = r.sel(level=np.intersect1d(r["level"], T["level"]))
    if len(r) < 3:
        raise InputError(f"{r.name} and {T.name} share under three levels. Give both on the same.")
    saturation = mixed_saturation_pressure if over_ice else air.saturation_pressure
    q = np.empty(r.shape, np.float32)
    for k, hPa in enumerate(r["level"].to_numpy()):
        q[k] = _specific(r[k].to_numpy() * saturation(T.sel(level=hPa).to_numpy()), hPa)
    return r.copy(data=q)


def dried_aloft(q: Array, T: Array, hPa: Array, top: float) -> Array:
    """Above `top`, air keeps the q of the level below, less what would condense or freeze out."""
    q = q.copy()
    for k in np.flatnonzero(hPa[:-1] < top)[::-1]:
        below = q[k + 1] if hPa[k + 1] < top else q[k]  # which holds the value of `top`
        saturation = np.minimum(mixed_saturation_pressure(T[k]), air.saturation_pressure(T[k]))
        q[k] = np.minimum(below, _specific(saturation, hPa[k]))
    return q


def _specific(vapour_pressure: Array, hPa: float) -> Array:
    """In thin warm air the saturation pressure exceeds the pressure, so it is kept to 5% of it."""
    return air.specific_humidity(np.minimum(vapour_pressure, 5 * hPa), np.asarray(100.0 * hPa))
