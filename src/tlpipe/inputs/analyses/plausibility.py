"""Refusing values that the atmosphere does not have. Fields are (level, lat, lon)."""

import logging

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.inputs.analyses.grid import place
from tlpipe.inputs.analyses.names import HUMIDITIES
from tlpipe.inputs.analyses.quantities import SCALE_HEIGHT, SI_UNITS

log = logging.getLogger("tlpipe")
# In SI units. Spectral models leave humidity a little below zero.
RANGES = {
    "u": (-250, 250),
    "v": (-250, 250),
    "t": (120, 360),
    "z": (-2000, 1.2e5),
    "q": (-0.001, 0.06),
    "mixing": (-0.001, 0.065),
    "r": (-0.2, 3),
}
# Down to this many times its lower limit, humidity is taken for ripples beside steep gradients.
# Marks of missing values, such as -999, lie far beyond.
RIPPLES = 5
FEW = 0.01  # of a field's values. Wrong units would put more than this share out of range
MOISTEST = {"q": 1e-4, "mixing": 1e-4, "r": 0.015}  # somewhere the lower air is moister than this
STEEPEST_KELVIN = 80  # between neighbours. Pole and equator hardly differ by so much
# A value that overflowed differs from its neighbour by the packing's span, less their true
# difference. Sound neighbours can differ by much of the span too, if it is that of one level or
# of humidity at a desert's coast. So these are the shares of the span that count as an overflow.
OVERFLOW, OVERFLOW_IF_STEEP = 0.75, 0.95


def checked(quantity: str, field: xr.DataArray, stated: str) -> xr.DataArray:
    """The field, which is in SI units, with any ripples of negative humidity set to zero."""
    what = f"{field.name}, read in '{stated}'," if stated else str(field.name)
    if quantity in HUMIDITIES:
        field = _without_ripples(quantity, field)
    _require_range(quantity, field, what)
    if quantity in HUMIDITIES and (most := float(field.max())) < MOISTEST[quantity]:
        remedy = "Check its units." if most else "Check that its values were written."
        raise InputError(
            f"{what} is at most {most:g} {SI_UNITS[quantity]}, and no atmosphere is so dry. "
            f"{remedy}"
        )
    if quantity == "z":
        _require_usual_heights(field, what)
    if quantity == "t" and (jump := _jump(field, STEEPEST_KELVIN)):
        raise InputError(f"{field.name} {jump}, which no atmosphere does. Get it from its source.")
    return field


def require_no_overflow(quantity: str, field: xr.DataArray, packed_span: float) -> None:
    """Both are in the file's units."""
    share = OVERFLOW_IF_STEEP if quantity in HUMIDITIES or len(field) == 1 else OVERFLOW
    # Relative humidity does go from dry to saturated between neighbours.
    if quantity != "r" and (jump := _jump(field, share * packed_span)):
        raise InputError(
            f"{field.name} {jump}. That is the span of its packed integers, so these overflowed "
            "when it was written. Write it again without packing, or with a wider scale_factor."
        )


def require_wind(u: xr.DataArray, v: xr.DataArray) -> None:
    """Zeros are what a file holds where nothing was written, but an idealized flow may lack v."""
    if not (u.any() or v.any()):
        raise InputError(
            f"{u.name} is zero everywhere, as is the northward wind, and no atmosphere is so calm. "
            "Check that their values were written."
        )
    for wind in u, v:
        if (calm := wind["level"][~wind.any(("lat", "lon"))]).size:
            levels = ", ".join(f"{hPa:g}" for hPa in calm.to_numpy())
            log.warning(f"{wind.name} is zero all over the globe at {levels} hPa.")


def _without_ripples(quantity: str, field: xr.DataArray) -> xr.DataArray:
    low = RANGES[quantity][0]
    negative, least = field < low, float(field.min())
    if not RIPPLES * low <= least < low or negative.mean() > FEW:
        return field
    log.warning(
        f"{field.name} is below {low:g} {SI_UNITS[quantity]} at {int(negative.sum())} of its "
        f"points, and {least:.2g} at {place(field == least)}. These are read as zero."
    )
    return field.where(~negative, 0)


def _require_range(quantity: str, field: xr.DataArray, what: str) -> None:
    low, high = RANGES[quantity]
    if not (outside := (field < low) | (field > high)).any():
        return
    remedy = "Check its units, and that missing values are marked by _FillValue."
    if outside.mean() <= FEW:
        remedy = (
            f"Only {int(outside.sum())} of its values do, as at {place(outside)}. Correct them, or "
            "if they stand for missing values, give their number as _FillValue."
        )
    raise InputError(
        f"{what} runs from {float(field.min()):g} to {float(field.max()):g}, beyond {low:g} to "
        f"{high:g} {SI_UNITS[quantity]}. {remedy}"
    )


def _require_usual_heights(field: xr.DataArray, what: str) -> None:
    for hPa, height in zip(field["level"].values, field.mean(("lat", "lon")), strict=True):
        usual = SCALE_HEIGHT * np.log(1013 / hPa)
        if abs(height - usual) > 600 + 0.3 * abs(usual):
            raise InputError(
                f"{what} puts {hPa:g} hPa at a mean height of {float(height):.0f} m, and not "
                f"near {usual:.0f} m. Check its units, and those of its levels."
            )


def _jump(field: xr.DataArray, most: float) -> str:
    """Words for a place where neighbours on a level differ by more than this, if there is one."""
    if np.isinf(most):
        return ""
    for k, values in enumerate(field.to_numpy()):
        for axis, (north, east) in enumerate([(1, 0), (0, 1)]):
            for j, i in np.argwhere(abs(np.diff(values, axis=axis)) > most)[:1]:
                usual = np.nanmedian(values)
                sound, odd = sorted(
                    [(j, i), (j + north, i + east)], key=lambda at: abs(values[at] - usual)
                )
                there = xr.zeros_like(field, bool)
                there[k, *odd] = True
                return f"jumps from {values[sound]:.4g} to {values[odd]:.4g} at {place(there)}"
    return ""
