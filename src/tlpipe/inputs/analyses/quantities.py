"""Bringing fields to SI units, and refusing values that the atmosphere does not have."""

import math

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.inputs.analyses import units
from tlpipe.numerics import air
from tlpipe.numerics.arrays import Array

SCALE_HEIGHT = 7200.0  # m
SPEED, HEIGHT, GEOPOTENTIAL = {"m": 1, "s": -1}, {"m": 1}, {"m": 2, "s": -2}
KINDS = {"u": [SPEED], "v": [SPEED], "t": [{"K": 1}], "z": [HEIGHT, GEOPOTENTIAL]}
UNSTATED = "", "unknown", "none", "n/a", "-", "~"
PLAUSIBLE = {
    "u": (-250, 250, "m s-1"),
    "v": (-250, 250, "m s-1"),
    "t": (120, 360, "K"),
    "z": (-2000, 1.2e5, "m"),
    "q": (-0.001, 0.06, "kg kg-1"),
    "mixing": (-0.001, 0.065, "kg kg-1"),
    "r": (-0.2, 3, "as a fraction"),
}
# Somewhere on the globe the lower air is moister than this, unless a model has no water at all.
MOISTEST = {"q": 1e-4, "mixing": 1e-4, "r": 0.015}


def stated_unit(quantity: str, text: str, label: str) -> units.Unit | None:
    """None leaves it to the size of the values, which is enough for all but the wind."""
    unit = units.parse(text)
    if unit is None and (quantity not in "uv" or text.strip().lower() in UNSTATED):
        return None
    if unit is None or unit.powers not in KINDS.get(quantity, [{}]):
        raise InputError(
            f"{label} has the units '{text}', which we cannot turn into "
            f"{PLAUSIBLE[quantity][2].removeprefix('as ')}. Correct its attribute `units`, or name "
            "the right variable with `variables` in the config."
        )
    return unit


def in_si(quantity: str, values: Array, hPa: Array, unit: units.Unit | None) -> Array:
    """With z as a height and r as a fraction. The levels run from the top down."""
    if unit is None:
        if quantity == "r" and np.nanmax(values) > 3:
            return values / 100
        if quantity == "z" and np.nanmean(values[0]) > 3 * SCALE_HEIGHT * np.log(1050 / hPa[0]):
            return values / air.GRAVITY
        return values
    if unit.powers == GEOPOTENTIAL:
        values = values / air.GRAVITY
    if math.isclose(parts := round(1 / unit.scale), 1 / unit.scale):  # 0.01 is not exact
        values = values if parts == 1 else values / parts
    else:
        values = values * unit.scale
    return values + unit.offset if unit.offset else values


def require_plausible(quantity: str, field: xr.DataArray, stated: str) -> None:
    low, high, expected = PLAUSIBLE[quantity]
    least, most = float(field.min()), float(field.max())
    what = f"{field.name}, read in '{stated}'," if stated else field.name
    if least < low or most > high:
        raise InputError(
            f"{what} runs from {least:g} to {most:g}, beyond {low:g} to {high:g} {expected}. "
            "Check its units, and that missing values are marked by _FillValue."
        )
    if 0 < most < MOISTEST.get(quantity, 0):
        raise InputError(
            f"{what} is at most {most:g} {expected}, and no atmosphere is so dry. Check its units."
        )
    if quantity == "z":
        for hPa, height in zip(field["level"].values, field.mean(("lat", "lon")), strict=True):
            usual = SCALE_HEIGHT * np.log(1013 / hPa)
            if abs(height - usual) > 600 + 0.3 * abs(usual):
                raise InputError(
                    f"{what} puts {hPa:g} hPa at a mean height of {float(height):.0f} m, and not "
                    f"near {usual:.0f} m. Check its units, and those of its levels."
                )
