"""One quantity at one time, from the fields that share out its levels."""

from datetime import datetime

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.inputs.analyses import layout, quantities, vertical
from tlpipe.inputs.analyses.field import Field
from tlpipe.numerics.arrays import Array

Layers = dict[float, tuple[Field, Array]]  # by pressure in hPa


def joined(fields: list[Field], when: datetime) -> xr.DataArray:
    """As (level, lat, lon) in SI units: top down in hPa, south to north, and east from 0.

    The fields come in the order of their leads, and each level is from the first that has it.
    """
    quantity, layers = fields[0].quantity, _layers(fields)
    if not layers:
        raise InputError(
            f"{fields[0].label} for {when:%Y-%m-%d %H:%M} holds only missing values. Download or "
            "copy it again."
        )
    hPa = np.array(sorted(layers))
    first = layers[hPa[-1]][0]
    layout.require_span(first, hPa, when)
    values = np.array([layers[level][1] for level in hPa])
    stated = np.array(["" if layers[p][0].pressure else layers[p][0].units for p in hPa])
    for text in {*stated}:  # levels with the same units are judged together, in case they have none
        own = slice(None) if (stated == text).all() else stated == text
        unit = quantities.stated_unit(quantity, str(text), first.label)
        values[own] = quantities.in_si(quantity, values[own], hPa[own], unit)
    coords = {"level": hPa, "lat": first.grid.lat, "lon": first.grid.lon}
    name = f"{first.label} for {when:%Y-%m-%d %H:%M}"
    result = xr.DataArray(values, coords, tuple(coords), name, {"over_ice": first.over_ice})
    quantities.require_plausible(quantity, result, first.units)
    return vertical.filled(quantity, result)


def _layers(fields: list[Field]) -> Layers:
    """Empty levels are left out."""
    layers: Layers = {}
    for field in fields:
        hPa = layout.pressure_levels(field)
        if all(p in layers and layers[p][0].lead < field.lead for p in hPa):
            continue
        for p, values in zip(hPa, _read(field), strict=True):
            if np.isnan(values).all():
                continue
            other, held = layers.setdefault(p, (field, values))
            if (
                other.lead == field.lead
                and held is not values
                and not np.array_equal(held, values, equal_nan=True)
            ):
                raise InputError(
                    f"{other.label} and {field.label} differ at the same time and level. Give "
                    "only one of them, or name the right variable with `variables` in the config."
                )
    return layers


def _read(field: Field) -> Array:
    """Model levels come back as pressure levels, and in SI units."""
    if not field.pressure:
        return field.grid.arranged(field.read())
    order, hPa = np.argsort(field.hPa), layout.pressure_levels(field)
    values, p = (field.grid.arranged(read())[order] for read in (field.read, field.pressure))
    if np.isnan(values).all():
        return np.full((len(hPa), *values.shape[1:]), np.nan)
    if not ((np.diff(p, axis=0) > 0).all() and p.min() > 0 and p.max() < 1200):
        raise InputError(
            f"{field.label} is on model levels, whose pressure runs from {p.min():g} to "
            f"{p.max():g} hPa or does not rise downwards. Check the surface pressure and the terms."
        )
    unit = quantities.stated_unit(field.quantity, field.units, field.label)
    values = quantities.in_si(field.quantity, values, np.sort(field.hPa), unit)
    return vertical.on_pressure_levels(field.quantity, values, p, hPa)
