"""Bringing fields to SI units, and refusing values that the atmosphere does not have."""

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.numerics import air

KNOT = 1852 / 3600
CELSIUS = "c", "degc", "°c", "celsius", "degreec", "degreesc", "degreecelsius", "degreescelsius"
SCALE_HEIGHT = 7200.0  # m
PLAUSIBLE = {
    "u": (-250, 250, "m s-1"),
    "v": (-250, 250, "m s-1"),
    "t": (120, 360, "K"),
    "z": (-2000, 1.2e5, "m"),
    "q": (-0.001, 0.06, "kg kg-1"),
    "r": (-0.2, 3, "as a fraction"),
}


def in_si(name: str, field: xr.DataArray) -> xr.DataArray:
    """The field of this name in `layout.FIELDS`, with z as a height and r as a fraction."""
    units = "".join(str(field.attrs.get("units", "")).lower().split()).replace("_", "")
    if name == "t" and units in CELSIUS:
        field = field + 273.15
    elif name in "uv" and units in ("kt", "kts", "knot", "knots"):
        field = field * KNOT
    elif name == "q" and units.startswith(("g/kg", "gkg")):
        field = field / 1000
    # These two are often unlabelled, and their sizes leave no doubt.
    elif name == "r" and field.max() > 3:
        field = field / 100
    elif name == "z" and field[0].mean() > 3 * SCALE_HEIGHT * np.log(1050 / field["level"][0]):
        field = field / air.GRAVITY
    low, high, expected = PLAUSIBLE[name]
    least, most = float(field.min()), float(field.max())
    if least < low or most > high:
        raise InputError(
            f"{field.name} runs from {least:g} to {most:g}, beyond {low:g} to {high:g} {expected}. "
            "Check its units, and that missing values are marked by _FillValue."
        )
    return field


def from_relative_humidity(r: xr.DataArray, T: xr.DataArray) -> xr.DataArray:
    """Specific humidity, on the levels that both have."""
    if r.shape[1:] != T.shape[1:]:
        raise InputError(f"{r.name} and {T.name} are on different grids. Regrid one to the other.")
    r = r.sel(level=np.intersect1d(r["level"], T["level"]))
    q = np.empty(r.shape, np.float32)
    for k, hPa in enumerate(r["level"].to_numpy()):
        vapour = r[k].to_numpy() * air.saturation_pressure(T.sel(level=hPa).to_numpy())
        q[k] = air.specific_humidity(np.minimum(vapour, 5 * hPa), 100 * hPa)
    return r.copy(data=q)
