"""A space's flat arrays as named fields, ready to be stored or drawn."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.operators.space import Space

STANDARD_NAMES = {"degrees_north": "latitude", "degrees_east": "longitude"}


def blank_fields(space: Space) -> xr.Dataset:
    """The variables that have derivatives, with their coordinates: zero, and NaN over land."""
    fields = space.to_dataset(np.zeros(space.size))
    # A spectral model has one part, and shows it as a field of another name.
    return fields[[name for name in space.parts if name in fields] or list(map(str, fields))]


def require_variables(fields: xr.Dataset, names: Iterable[str], key: str) -> None:
    """`key` is the setting that gave these names."""
    if unknown := [name for name in names if name not in fields.data_vars]:
        known = ", ".join(map(str, fields))
        raise InputError(f"{key} has {unknown[0]!r}, which is no variable. Use any of: {known}.")


def named(fields: xr.Dataset, suffix: str, meaning: str, units: str = "{}") -> xr.Dataset:
    """Each variable as `<name>_<suffix>`, with the attributes that CF asks for.

    In `meaning`, {} stands for the variable's name, and in `units` for its own units.
    """
    result = xr.Dataset()
    for name, field in fields.data_vars.items():
        own = field.attrs.get("units", "1")
        unit = units.replace("{}", own).replace(f"({own})/({own})", "1")
        unit = unit.replace("/(1)", "").replace("(1)", "1")
        attrs = {"long_name": meaning.format(name), "units": unit}
        for part, values in _real_parts(str(name), field).items():
            result[f"{part}_{suffix}"] = values.drop_attrs(deep=False).assign_attrs(attrs)
    return with_cf_coordinates(result)


def with_cf_coordinates(fields: xr.Dataset) -> xr.Dataset:
    """Those of a user's model, less any that NetCDF cannot hold, with the attributes they need."""
    fields = fields.drop_vars([n for n, c in fields.coords.items() if c.dtype.kind not in "iufU"])
    for name, coordinate in fields.coords.items():
        coordinate.attrs = {"long_name": name, "units": "1"} | coordinate.attrs
        if standard := STANDARD_NAMES.get(coordinate.attrs["units"]):
            coordinate.attrs = {"standard_name": standard} | coordinate.attrs
    return fields


def _real_parts(name: str, field: xr.DataArray) -> dict[str, xr.DataArray]:
    """NetCDF has no complex numbers, and integers have no increment."""
    if field.dtype.kind == "c":
        return {f"{name}_real": field.real, f"{name}_imag": field.imag}
    return {name: field} if field.dtype.kind == "f" else {}
