"""A source's grid of latitudes by longitudes."""

from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from tlpipe.numerics import regrid
from tlpipe.numerics.arrays import Array


class Grid:
    """Its latitudes run from the south, and its longitudes east from 0."""

    def __init__(self, lat: ArrayLike = (), lon: ArrayLike = ()) -> None:
        """They are given in the order of the source."""
        self.lat, self._rows = np.unique(np.asarray(lat, float), return_index=True)
        east = np.asarray(lon, float).round(6) % 360
        self.lon, self._columns = np.unique(east, return_index=True)  # 360 may repeat 0

    def arranged(self, values: Array) -> Array:
        """From (level, lat, lon) in the order of the source."""
        return values[np.ix_(np.arange(len(values)), self._rows, self._columns)]

    def equals(self, other: "Grid") -> bool:
        """To the thousandth of a degree that GRIB 1 keeps."""
        pairs = (self.lat, other.lat), (self.lon, other.lon)
        return self is other or all(
            a.shape == b.shape and (abs(a - b) < 2e-3).all() for a, b in pairs
        )

    @cached_property
    def fault(self) -> str:
        """Words that say why it is not global, or none. No gap may be over twice the usual one."""
        lat, lon = self.lat, self.lon
        gaps = np.diff(lon, append=lon[0] + 360), np.diff(lat, prepend=-90, append=90)
        if min(len(lat), len(lon)) > 3 and all(gap.max() < 2.01 * np.median(gap) for gap in gaps):
            return ""
        after_gap = gaps[0].argmax() + 1
        return (
            f"is on a regional grid, from {lat[0]:g} to {lat[-1]:g} degrees north and "
            f"{lon[after_gap % len(lon)]:g} to {lon[after_gap - 1]:g} east. The model is global: "
            "get the whole globe, and choose the region with cape.box."
        )


def regridded(field: xr.DataArray, lat: ArrayLike, lon: ArrayLike) -> xr.DataArray:
    """A field of (level, lat, lon) on other rising latitudes and longitudes."""
    lat, lon = np.asarray(lat), np.asarray(lon)
    if np.array_equal(field["lat"], lat) and np.array_equal(field["lon"], lon):
        return field
    by_lat = regrid.weights(field["lat"].to_numpy(), lat, periodic=False)
    by_lon = regrid.weights(field["lon"].to_numpy(), lon, periodic=True)
    values = np.array([by_lat @ layer @ by_lon.T for layer in field.to_numpy()])
    coords = {"level": field["level"].to_numpy(), "lat": lat, "lon": lon}
    return xr.DataArray(values, coords, tuple(coords), field.name)


def place(where: xr.DataArray) -> str:
    """The first point of (level, lat, lon) at which this is true."""
    point = where[np.unravel_index(where.to_numpy().argmax(), where.shape)]
    hPa, lat, lon = (float(point[axis]) for axis in ("level", "lat", "lon"))
    return f"{hPa:g} hPa, {abs(lat):g}°{'S' if lat < 0 else 'N'} {lon:g}°E"
