"""Finding the fields, axes and times of a dataset, whatever they are called."""

from collections.abc import Hashable
from datetime import datetime

import numpy as np
import xarray as xr

from tlpipe.data.analyses.opening import failing_as, opened
from tlpipe.errors import InputError
from tlpipe.numerics.arrays import Array

# Names or standard names, in lower case. The first says what the field is.
FIELDS = {
    "u": ("eastward_wind", "u", "u_component_of_wind", "ugrd", "uwnd", "ua"),
    "v": ("northward_wind", "v", "v_component_of_wind", "vgrd", "vwnd", "va"),
    "t": ("air_temperature", "t", "temperature", "tmp", "air", "ta"),
    "z": ("geopotential", "z", "geopotential_height", "gh", "hgt", "zg"),
    "q": ("specific_humidity", "q", "spfh", "shum", "hus"),
    "r": ("relative_humidity", "r", "rh", "rhum", "hur"),
}
AXES = {
    "level": ("air_pressure", "level", "pressure_level", "isobaricinhpa", "lev", "plev"),
    "lat": ("latitude", "lat", "degrees_north"),
    "lon": ("longitude", "lon", "degrees_east"),
}
HECTOPASCALS = {
    **dict.fromkeys(("pa", "pascal", "pascals"), 0.01),
    **dict.fromkeys(("hpa", "hectopascal", "mb", "mbar", "millibar", "millibars"), 1.0),
    "kpa": 10.0,
}


def times(source: str) -> list[datetime]:
    """The times for which a file or store holds any field that we use."""
    with opened(source) as data:
        found = [valid_times(field, source).values.ravel() for field in fields(data).values()]
    return sorted({time for values in found for time in values[~np.isnat(values)].tolist()})


def fields(data: xr.Dataset) -> dict[str, xr.DataArray]:
    """Those on pressure levels, by our names."""
    layered = [field for field in data.data_vars.values() if _axis(field, "level") is not None]
    found = {}
    for ours, names in FIELDS.items():
        by_name = (f for f in layered if _plain(f.name) in names)
        by_standard = (f for f in layered if f.attrs.get("standard_name") in names)
        if candidates := [*by_name, *by_standard]:
            found[ours] = candidates[0]
    return found


def valid_times(field: xr.DataArray, source: str) -> xr.DataArray:
    dated = {str(name): c for name, c in field.coords.items() if c.dtype.kind == "M"}
    if not dated:
        raise InputError(
            f"'{field.name}' in {source} has no time in the standard calendar. Give it a "
            "coordinate `time` with units such as 'hours since 1970-01-01'."
        )
    # In a forecast, `time` may be when it started.
    best = min(dated, key=lambda name: (name != "valid_time", "ref" in name))
    return dated[best].astype("datetime64[s]")


def snapshot(field: xr.DataArray, time: datetime, source: str) -> xr.DataArray | None:
    """Read one time as (level, lat, lon): top down in hPa, south to north, and east from 0."""
    valid = valid_times(field, source)
    places = np.argwhere(valid.values == np.datetime64(time))
    if not len(places):
        return None
    field = field.isel(dict(zip(valid.dims, places[0], strict=True)))
    what = f"'{field.name}' in {source}"
    axes = {ours: _axis(field, ours) for ours in AXES}
    if None in axes.values():
        raise InputError(f"{what} is not on a grid of latitudes by longitudes. Regrid it to one.")
    if field.attrs.get("GRIB_typeOfLevel") == "hybrid":
        raise InputError(f"{what} is on model levels. Get it on pressure levels.")
    others = [dim for dim in field.dims if dim not in axes.values()]
    for dim in others:
        if field.sizes[dim] > 1 and dim != "expver":
            raise InputError(
                f"{what} has {field.sizes[dim]} values of '{dim}'. Select one, and save that."
            )
    level, lat, lon = (field[dim].to_numpy().astype(float) for dim in axes.values())
    level = _hectopascals(level, str(field[axes["level"]].attrs.get("units", "")))
    lon, columns = np.unique(lon.round(6) % 360, return_index=True)  # 360 may repeat 0
    lat, rows = np.unique(lat, return_index=True)
    _require_global(lat, lon, what)

    with failing_as(f"Cannot read {what}"):
        field = field.compute()
    versions = field.transpose(*others, *axes.values()).to_numpy()
    # Where ERA5 and its preliminary version share a file, each is empty wherever the other is not.
    values = np.fmax.reduce(versions.reshape(-1, *versions.shape[-3:]))
    values = values[np.ix_(np.argsort(level), rows, columns)]
    coords = {"level": np.sort(level), "lat": lat, "lon": lon}
    return xr.DataArray(values, coords, tuple(coords), what, field.attrs)


def _plain(name: Hashable) -> str:
    """A name without what NOAA's servers add to it."""
    return str(name).lower().replace("-", "_").removesuffix("_isobaric").removesuffix("prs")


def _axis(field: xr.DataArray, ours: str) -> Hashable | None:
    for dim in (dim for dim in field.dims if dim in field.coords):
        attributes = field[dim].attrs
        units = str(attributes.get("units", "")).lower()
        if ours == "level" and units:  # a `level` may as well be a height
            if units in HECTOPASCALS:
                return dim
        elif {str(dim).lower(), attributes.get("standard_name"), units} & {*AXES[ours]}:
            return dim
    return None


def _hectopascals(level: Array, units: str) -> Array:
    return (level * HECTOPASCALS.get(units.lower(), 0.01 if level.max() > 2000 else 1)).round(4)


def _require_global(lat: Array, lon: Array, what: str) -> None:
    if min(len(lat), len(lon)) > 3:
        gaps = np.diff(lon, append=lon[0] + 360), np.diff(lat, prepend=-90, append=90)
        if all(gap.max() < 2.01 * np.median(gap) for gap in gaps):
            return
    after_gap = np.diff(lon, append=lon[0] + 360).argmax() + 1
    raise InputError(
        f"{what} is on a regional grid, from {lat[0]:g} to {lat[-1]:g} degrees north and "
        f"{lon[after_gap % len(lon)]:g} to {lon[after_gap - 1]:g} east. The model is global: get "
        "the whole globe, and choose the region with cape.box."
    )
