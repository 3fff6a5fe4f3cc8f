"""Values between levels and below the ground. Levels run from the top down."""

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.inputs.analyses.grid import place
from tlpipe.inputs.analyses.names import HUMIDITIES
from tlpipe.numerics import air, regrid
from tlpipe.numerics.arrays import Array

LAPSE_RATE = 0.0065  # K m-1
EXPONENT = air.R * LAPSE_RATE / air.GRAVITY  # with that lapse rate, T ∝ p^EXPONENT
# ERA5's 37 levels.
STANDARD = np.r_[1, 2, 3, 5, 7, 10, 20, 30, 50, 70, 100:250:25, 250:750:50, 750:1001:25] * 1.0
# Above each pressure in hPa, ground covers at most this share of the globe, with room to spare.
GROUND = {400: 0.0, 875: 0.25}


def targets(nominal: Array) -> Array:
    """The pressure levels for model levels that lie at `nominal` hPa over the sea."""
    reaches_ground = nominal.max() > 950
    return STANDARD[
        (nominal.min() - 1e-3 <= STANDARD) & ((nominal.max() >= STANDARD) | reaches_ground)
    ]


def on_pressure_levels(quantity: str, values: Array, p: Array, hPa: Array) -> Array:
    """Cubic in ln p between model levels, but linear for humidity, which must not overshoot."""
    log_p, result = np.log(p), np.empty((len(hPa), *values.shape[1:]), values.dtype)
    for k, level in enumerate(hPa):
        x = np.full((1, 1, 1), np.log(level))
        if quantity in HUMIDITIES:
            inside = regrid.along_levels(x, log_p, values)[0]
        else:
            inside = _cubic(x, log_p, values)
        result[k] = np.where(level > p[-1], _below(quantity, level, p[-2:], values[-2:]), inside)
    return result


def on_levels(quantity: str, field: xr.DataArray, hPa: Array) -> xr.DataArray:
    """Linear in ln p. The end values hold beyond, but T rises at the lapse rate below the last."""
    known = field["level"].to_numpy()
    if np.array_equal(known, hPa):
        return field
    log_p, log_known = (np.log(levels)[:, None, None] for levels in (hPa, known))
    values = regrid.along_levels(log_p, log_known, field.to_numpy())
    if quantity == "t":
        values *= np.maximum(hPa / known[-1], 1)[:, None, None] ** EXPONENT
    return field.reindex(level=hPa).copy(data=values)


def heights(z: xr.DataArray, T: xr.DataArray, q: xr.DataArray) -> xr.DataArray:
    """z on the levels of T and q, which include its own. Between its own it is hydrostatic."""
    hPa, virtual = T["level"].to_numpy(), (T * (1 + (1 / air.EPSILON - 1) * q)).to_numpy()
    if len(z) == len(hPa):
        return z
    mean = (virtual[1:] + virtual[:-1]) / 2
    thickness = air.R / air.GRAVITY * mean * np.diff(np.log(hPa))[:, None, None]
    below_top = T.copy(data=np.cumsum([0 * virtual[0], *thickness], axis=0))
    # Each given level implies a height for the top level. These nearly agree, so interpolate them.
    return on_levels("z", z + below_top.sel(level=z["level"]), hPa) - below_top


def filled(quantity: str, field: xr.DataArray) -> xr.DataArray:
    """Fill the feet of columns. Values missing elsewhere are refused."""
    missing = field.isnull().to_numpy()
    if not missing.any():
        return field
    values, hPa = field.to_numpy().copy(), field["level"].to_numpy()
    area = np.cos(np.radians(field["lat"].to_numpy()))
    for k in np.flatnonzero(missing.any(axis=(1, 2))):
        share = np.average(missing[k].mean(axis=1), weights=area)
        too_high = any(hPa[k] < level and share > most for level, most in GROUND.items())
        too_near_top = k < (2 if quantity == "z" else 1)  # for `_below` to start from
        suspect = missing[k] & (too_high or too_near_top or ~missing[k:].all(axis=0))
        if suspect.any():
            raise InputError(
                f"{field.name} has missing values at {hPa[k]:g} hPa that are not below the ground, "
                f"as at {place(field[[k]].isnull() & suspect)}. Fill them, or get a whole field."
            )
        above = np.array([k - 2, k - 1]).clip(0)
        extended = _below(quantity, hPa[k], hPa[above], values[above])
        values[k] = np.where(missing[k], extended, values[k])
    return field.copy(data=values)


def _below(quantity: str, hPa: float, p: Array, values: Array) -> Array:
    """From the two levels above. T rises at the lapse rate, z is hydrostatic, and the rest hold."""
    if quantity == "t":
        return np.asarray(values[1] * (hPa / p[1]) ** EXPONENT)
    if quantity == "z":  # T is linear in z, so z is linear in p^EXPONENT
        upper, lower, wanted = p[0] ** EXPONENT, p[1] ** EXPONENT, hPa**EXPONENT
        return np.asarray(values[1] + (values[1] - values[0]) * (wanted - lower) / (lower - upper))
    return np.asarray(values[1])


def _cubic(x: Array, known: Array, values: Array) -> Array:
    """Lagrange's polynomial through the four levels around x, in each column."""
    count = min(4, len(known))
    near = ((known <= x).sum(axis=0) - 2).clip(0, len(known) - count) + np.arange(count)[
        :, None, None
    ]
    xs, ys = np.take_along_axis(known, near, 0).astype(float), np.take_along_axis(values, near, 0)
    total = np.zeros(values.shape[1:])
    for i in range(count):
        others = np.delete(xs, i, axis=0)
        total += ys[i] * ((x - others) / (xs[i] - others)).prod(axis=0)
    return total
