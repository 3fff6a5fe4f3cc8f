"""One quantity at one time, from the fields that share out its levels."""

from datetime import datetime

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.inputs.analyses import layout, plausibility, quantities, vertical
from tlpipe.inputs.analyses.field import Field
from tlpipe.inputs.analyses.grid import Grid, regridded
from tlpipe.numerics.arrays import Array

POLAR_CAP = 10  # degrees: rows so near a pole may be empty, and the nearest full one stands in
Layers = dict[float, tuple[Field, Array]]  # by pressure in hPa


def joined(fields: list[Field], when: datetime) -> xr.DataArray:
    """As (level, lat, lon) in SI units: top down in hPa, south to north, and east from 0.

    The fields come in the order of their leads, and each level is from the first that has it.
    The grid is that of the lowest level.
    """
    quantity, layers = fields[0].quantity, _layers(fields, when)
    if not layers:
        raise InputError(
            f"{_name(fields[0], when)} holds only missing values.{_outside_range(fields[0])} Check "
            "that its values were written, and that all of it was downloaded."
        )
    hPa = np.array(sorted(layers))
    lowest = layers[hPa[-1]][0]
    layout.require_span(lowest, hPa, when)
    values = np.array([_on_grid_of(lowest, *layers[level], level, when) for level in hPa])
    # Model levels are in SI units already.
    stated = np.array(["" if layers[p][0].pressure else layers[p][0].units for p in hPa])
    for text in {*stated}:  # levels with the same units are judged together, in case they have none
        own = slice(None) if (stated == text).all() else stated == text
        values[own] = quantities.in_si(quantity, values[own], hPa[own], str(text), lowest.label)
    result = _without_empty_edges(_labelled(lowest, values, hPa, when))
    result = plausibility.checked(quantity, result, lowest.units)
    try:
        return vertical.filled(quantity, result)
    except InputError as error:
        raise InputError(f"{error}{_outside_range(lowest)}") from None


def _layers(fields: list[Field], when: datetime) -> Layers:
    """Empty levels are left out."""
    layers: Layers = {}
    for field in fields:
        hPa = layout.pressure_levels(field)
        if all(p in layers and layers[p][0].lead < field.lead for p in hPa):
            continue
        for p, values in zip(hPa, _read(field, when), strict=True):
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


def _read(field: Field, when: datetime) -> Array:
    """Model levels come back as pressure levels, and in SI units."""
    values = field.grid.arranged(field.read())
    as_read = _labelled(field, values, field.hPa, when)
    plausibility.require_no_overflow(field.quantity, as_read, field.packed_span)
    if not field.pressure:
        return values
    order, hPa = np.argsort(field.hPa), layout.pressure_levels(field)
    values, p = values[order], field.grid.arranged(field.pressure())[order]
    if np.isnan(values).all():
        return np.full((len(hPa), *values.shape[1:]), np.nan)
    if not ((np.diff(p, axis=0) > 0).all() and p.min() > 0 and p.max() < 1200):
        raise InputError(
            f"{field.label} is on model levels, whose pressure runs from {p.min():g} to "
            f"{p.max():g} hPa or does not rise downwards. Check the surface pressure and the terms."
        )
    values = quantities.in_si(field.quantity, values, np.sort(field.hPa), field.units, field.label)
    return vertical.on_pressure_levels(field.quantity, values, p, hPa)


def _on_grid_of(lowest: Field, field: Field, layer: Array, hPa: float, when: datetime) -> Array:
    """Some centres give the upper levels on a coarser grid."""
    if field.grid.equals(lowest.grid):
        return layer
    level = _without_empty_edges(_labelled(field, layer[None], np.array([hPa]), when))
    if level.isnull().any():
        raise InputError(
            f"{level.name} has missing values at {hPa:g} hPa, which is on another grid than the "
            "lowest level. Regrid all levels to one grid."
        )
    return regridded(level, lowest.grid.lat, lowest.grid.lon).to_numpy()[0].astype(layer.dtype)


def _without_empty_edges(field: xr.DataArray) -> xr.DataArray:
    """Regridding leaves the rows at the poles empty, or a column where the longitudes wrap."""
    empty = field.isnull().all("level")
    from_pole = 90 - abs(field["lat"])
    rows = ~(empty.all("lon") & (from_pole <= POLAR_CAP))
    columns = ~empty.all("lat")
    if rows.all() and columns.all():
        return field
    # Wider gaps stay, and are reported as missing values.
    if Grid(field["lat"], field["lon"][columns]).fault:
        return field.isel(lat=rows)
    return field.isel(lat=rows, lon=columns)


def _labelled(field: Field, values: Array, hPa: Array, when: datetime) -> xr.DataArray:
    coords = {"level": hPa, "lat": field.grid.lat, "lon": field.grid.lon}
    return xr.DataArray(values, coords, tuple(coords), _name(field, when))


def _name(field: Field, when: datetime) -> str:
    return f"{field.label} for {when:%Y-%m-%d %H:%M}"


def _outside_range(field: Field) -> str:
    low, high = field.valid_range
    if np.isinf(low) and np.isinf(high):
        return ""
    return f" Values outside its valid range, {low:g} to {high:g}, count as missing."
