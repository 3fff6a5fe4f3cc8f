"""Bringing fields to SI units."""

import logging
import math

import numpy as np

from tlpipe.errors import InputError
from tlpipe.inputs import units
from tlpipe.numerics import air
from tlpipe.numerics.arrays import Array

log = logging.getLogger("tlpipe")
SCALE_HEIGHT = 7200.0  # m
SPEED, HEIGHT, GEOPOTENTIAL = {"m": 1, "s": -1}, {"m": 1}, {"m": 2, "s": -2}
KINDS = {"u": [SPEED], "v": [SPEED], "t": [{"K": 1}], "z": [HEIGHT, GEOPOTENTIAL]}
UNSTATED = "", "unknown", "none", "n/a", "-", "~", "dimensionless", "unitless"
SI_UNITS = {
    "u": "m s-1",
    "v": "m s-1",
    "t": "K",
    "z": "m",
    "q": "kg kg-1",
    "mixing": "kg kg-1",
    "r": "as a fraction",
}


def stated_unit(quantity: str, text: str, label: str) -> units.Unit | None:
    """None if the units are left to the size of the values. That cannot tell knots from m s-1."""
    unit = units.parse(text)
    if unit is None and (quantity not in "uv" or text.strip().lower() in UNSTATED):
        return None
    if unit is None or unit.powers not in KINDS.get(quantity, [{}]):
        raise InputError(
            f"{label} has the units '{text}', which we cannot turn into "
            f"{SI_UNITS[quantity].removeprefix('as ')}. Correct its attribute `units`, or name "
            "the right variable with `variables` in the config."
        )
    return unit


def in_si(quantity: str, values: Array, hPa: Array, text: str, label: str) -> Array:
    """With z as a height and r as a fraction. `text` has the units; levels run from the top."""
    if (unit := stated_unit(quantity, text, label)) is None:
        if text.strip().lower() not in UNSTATED:
            log.warning(f"{label} has the unknown units '{text}', so it is read as if it had none.")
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
    if quantity == "q" and units.is_by_volume(text):
        return air.specific_humidity(values, np.ones(1))  # the vapour's share of the pressure
    if quantity == "mixing" and units.is_by_volume(text):
        return air.EPSILON * values
    return values + unit.offset if unit.offset else values
