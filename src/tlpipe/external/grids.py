"""A field's grid: its levels, its weights, and how another run's values are laid on it."""

import re
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.inputs.analyses import units
from tlpipe.inputs.analyses.axes import HORIZONTAL
from tlpipe.numerics.arrays import Array

VERTICAL = re.compile(
    r".*(lev|layer|depth|height|altitude|pressure|sigma|isobaric|hybrid|bottom_top|vert).*"
    r"|n?[zk]|z_?[a-z]|s_(rho|w)|s[tw]_ocean|p(res|full|half)?"
)
SAME_PLACE = 1e-3  # coordinates are the same within this share of the mean spacing


def is_horizontal(name: Hashable, coordinate: xr.Variable | xr.DataArray, kind: str) -> bool:
    """Whether it is a latitude, for the kind "lat", or a longitude, for "lon"."""
    standard = str(coordinate.attrs.get("standard_name")).removeprefix("grid_")
    words = name, standard, coordinate.attrs.get("units")
    return any(HORIZONTAL[kind].fullmatch(str(word).lower()) for word in words)


def level_dim(field: xr.DataArray) -> Hashable | None:
    """The vertical dimension. Of three or more that do not say, it is taken to be the shortest."""
    for dim in field.dims:
        if _is_vertical(field[dim]):
            return dim
    unknown = [dim for dim in field.dims if not _axis(field, dim)]
    return min(unknown, key=field.sizes.__getitem__, default=None) if field.ndim > 2 else None


def in_order(field: xr.DataArray) -> xr.DataArray:
    """With the level first, and y and x last."""
    level, places = level_dim(field), {"": 0, "Y": 1, "X": 2}
    return field.transpose(
        *sorted(field.dims, key=lambda dim: -1 if dim == level else places[_axis(field, dim)])
    )


def latitude_weights(field: xr.DataArray) -> Array:
    """cos(latitude) if the field has a latitude dimension, and else 1. They broadcast with it."""
    for dim in field.dims:
        latitude = _along(field, dim, "lat")
        if latitude is not None and _along(field, dim, "lon") is None:
            angle = latitude.to_numpy().astype(float)
            if not str(latitude.attrs.get("units")).startswith("rad"):
                angle = np.radians(angle)
            return xr.Variable([dim], np.cos(angle).clip(0)).set_dims(field.dims).values
    return np.ones([1] * field.ndim)


@dataclass(frozen=True, eq=False)
class Arrangement:
    """How a file's values are put in the order of the control's."""

    dims: tuple[Hashable, ...]
    orders: dict[Hashable, np.ndarray]  # for each dimension whose coordinate is in another order

    def apply(self, values: xr.Variable) -> xr.Variable:
        values = values.squeeze([dim for dim in values.dims if dim not in self.dims])
        if orders := {dim: order for dim, order in self.orders.items() if dim in values.dims}:
            values = values.isel(orders)
        return values.set_dims(self.dims)


def arrangement(
    field: xr.DataArray, grid: xr.DataArray, source: str, checked: set[Hashable]
) -> Arrangement:
    """Match a field of this source with the grid, or say what does not match.

    `checked` has the coordinates that are known to match, and gains those that are found to.
    """

    def refusal(fault: str, remedy: str = "Give runs on the same grid.") -> InputError:
        return InputError(f"{field.name} in {source} {fault}. {remedy}")

    theirs, ours = ({dim: n for dim, n in f.sizes.items() if n > 1} for f in (field, grid))
    if theirs != ours:
        raise refusal(f"has the dimensions {_sizes(field)}, and the control's has {_sizes(grid)}")
    stated = [f.attrs.get("units", "") for f in (field, grid)]
    unit, expected = map(units.parse, stated)
    if unit and expected and unit.powers == expected.powers and unit.scale != expected.scale:
        raise refusal(f"is in {stated[0]}, and the control's is in {stated[1]}", "Convert one.")

    shared = [
        n for n, c in grid.coords.items() if n in field.coords and (c.ndim or _is_vertical(c))
    ]
    orders = {}
    for dim in ours:
        along = [name for name in shared if grid[name].dims == field[name].dims == (dim,)]
        for name in sorted(along, key=lambda name: name != dim)[:1]:
            if not _same(field[name].variable, grid[name]):
                wanted, given = (np.argsort(_places(f[name]), kind="stable") for f in (grid, field))
                orders[dim] = given[np.argsort(wanted)]
    found = Arrangement(grid.dims, orders)
    for name in (name for name in shared if name not in checked):
        if not _same(found.apply(field[name].variable).squeeze(), grid[name].squeeze()):
            raise refusal(
                f"has {name} {_range(field[name])}, which does not match the control's, "
                f"{_range(grid[name])}"
            )
        checked.add(name)
    return found


def _is_vertical(axis: xr.DataArray) -> bool:
    if axis.attrs.get("axis") == "Z" or "positive" in axis.attrs:
        return True
    words = axis.name, axis.attrs.get("standard_name", "")
    return any(VERTICAL.fullmatch(str(word).lower()) for word in words)


def _along(field: xr.DataArray, dim: Hashable, kind: str) -> xr.DataArray | None:
    found = (c for n, c in field.coords.items() if c.dims == (dim,) and is_horizontal(n, c, kind))
    return next(found, None)


def _axis(field: xr.DataArray, dim: Hashable) -> str:
    """X or Y, if the dimension is known to be horizontal."""
    for axis, kind in ("X", "lon"), ("Y", "lat"):
        named = axis in (str(dim).upper(), field[dim].attrs.get("axis"))
        if named or _along(field, dim, kind) is not None:
            return axis
    return ""


def _places(coordinate: xr.DataArray) -> np.ndarray:
    """Its values, with longitudes from about 0 to 360."""
    values = coordinate.to_numpy()
    if is_horizontal(coordinate.name, coordinate, "lon"):
        return (values.astype(float) + SAME_PLACE) % 360
    return values


def _same(given: xr.Variable, wanted: xr.DataArray) -> bool:
    a, b = given.values, wanted.to_numpy()
    if a.shape != b.shape or np.array_equal(a, b):
        return a.shape == b.shape
    if not {a.dtype.kind, b.dtype.kind} <= set("iuf"):
        return bool(np.array_equal(a.astype(str), b.astype(str)))
    if not np.array_equal(known := np.isfinite(a), np.isfinite(b)) or not known.any():
        return bool(np.array_equal(known, np.isfinite(b)))
    rounding = sum(float(np.spacing(abs(values[known]).max())) for values in (a, b))
    gaps = a[known].astype(float) - b[known]
    if is_horizontal(wanted.name, wanted, "lon"):
        gaps = (gaps + 180) % 360 - 180
    spacing = np.ptp(b[known]) / max(b.shape, default=1)
    return bool(abs(gaps).max() <= rounding + SAME_PLACE * spacing)


def _sizes(field: xr.DataArray) -> str:
    return f"({', '.join(f'{dim}: {size}' for dim, size in field.sizes.items())})"


def _range(coordinate: xr.DataArray) -> str:
    values = coordinate.to_numpy().ravel()
    form = "{:.7g}" if values.dtype.kind in "iuf" else "{}"
    return f"from {form.format(values[0])} to {form.format(values[-1])}"
