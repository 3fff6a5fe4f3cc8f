"""Variables and coordinates with their CF attributes."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike


def variable(
    dims: str | Sequence[Hashable], values: ArrayLike, long_name: str, units: str = "1", **more: str
) -> xr.Variable:
    return xr.Variable(dims, values, {"long_name": long_name, "units": units, **more})


def counter(name: str, count: int, long_name: str, first: int = 0) -> xr.Variable:
    return variable(name, np.arange(first, first + count, dtype=np.int32), long_name)


def grid(lat: ArrayLike, lon: ArrayLike) -> dict[str, xr.Variable]:
    return {
        "lat": variable(
            "lat", lat, "latitude", "degrees_north", standard_name="latitude", axis="Y"
        ),
        "lon": variable(
            "lon", lon, "longitude", "degrees_east", standard_name="longitude", axis="X"
        ),
    }


def pressure_levels(hPa: ArrayLike) -> xr.Variable:
    return variable(
        "level", hPa, "pressure", "hPa", standard_name="air_pressure", positive="down", axis="Z"
    )


def per_time(units: str) -> str:
    return "1" if units == "1" else f"{units}-1"
