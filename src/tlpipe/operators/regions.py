"""A region of named fields, and norms that are limited to it or to some variables.

A region is a dict. Each key is a coordinate, with its two ends or one value; or it is `mask`, with
a field or the name of one. A point must meet them all.
"""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.inputs.grids import horizontal_kind
from tlpipe.numerics.weights import square_root
from tlpipe.operators.fields import blank_fields, named, require_variables
from tlpipe.operators.space import Space

Region: TypeAlias = Mapping[str, Any] | str | None
Variables: TypeAlias = Mapping[str, float] | Sequence[str] | str | None  # with their weights
ROUNDING = 2 * float(np.finfo(np.float32).eps)  # files often hold coordinates in single precision


def inside(space: Space, region: Region, names: Sequence[str]) -> xr.Dataset:
    """For each of these variables, 1 at the region's points and 0 elsewhere and over land.

    A range limits each variable that has its coordinate. One that nothing limits is refused.
    """
    fields, limited = blank_fields(space)[list(names)], set[str]()
    found = fields.notnull()
    for key, given in ({"mask": region} if isinstance(region, str) else region or {}).items():
        if key == "mask":
            limits = _masked(fields, space.mask(given) if isinstance(given, str) else given)
        else:
            limits = _ranged(fields, key, given)
        for name, limit in limits.items():
            found[name] = found[name] & limit
        limited |= set(limits)
    if region and (others := [name for name in names if name not in limited]):
        raise InputError(
            f"The region does not say where it lies in {others[0]}, which has "
            f"{_coordinates(fields[[others[0]]])}. Add a range of those, or leave that variable "
            "out of the norm."
        )
    if not any(points.any() for points in found.values()):
        raise InputError(
            f"The region has no points with a value. There are {_coordinates(fields)}. Widen it."
        )
    return found.astype(float)


def marked(space: Space, variables: Variables, region: Region) -> xr.Dataset:
    """The region of each of these variables as `<name>_region`, for a result and its figure."""
    if not region:
        return xr.Dataset()
    points = inside(space, region, list(weights_of(space, variables, "final_norm")))
    return named(points, "region", "1 where {} is in the region", "1")


def weights_of(space: Space, variables: Variables, key: str) -> dict[str, float]:
    """The variables that count, each with its weight. `key` is the setting that gave them."""
    fields = blank_fields(space)
    if variables is None:
        variables = [str(name) for name in fields]
    if not isinstance(variables, Mapping):
        variables = dict.fromkeys([variables] if isinstance(variables, str) else variables, 1.0)
    require_variables(fields, variables, key)
    if not any(variables.values()) or min(variables.values()) < 0:
        raise InputError(
            f"{key} must give some variable a weight above 0, and none a weight below."
        )
    return {name: weight for name, weight in variables.items() if weight}


def initial_root(space: Space, variables: Variables = None) -> Any:
    """S, such that S v has the norm |v| and perturbs only these variables."""
    weights, shares = weights_of(space, variables, "initial_norm"), np.zeros(space.size)
    for name, place in zip(blank_fields(space), space.parts.values(), strict=True):
        shares[place] = weights.get(str(name), 0)
    return square_root(space.weighted_matrix(shares))[1]


def final_root(space: Space, variables: Variables = None, region: Region = None) -> Any:
    """C, such that |C x| is the norm of these variables of x within the region."""
    weights = weights_of(space, variables, "final_norm")
    points = inside(space, region, list(weights))
    return space.root({name: weights[name] * points[name].to_numpy() for name in weights})


def area_weights(field: xr.DataArray) -> xr.DataArray:
    """cos(latitude) if one of the field's dimensions is the latitude, and else 1."""
    lat, lon = _coordinate(field, "lat"), _coordinate(field, "lon")
    if lat is None or lat.ndim != 1 or (lon is not None and lon.dims == lat.dims):
        return xr.DataArray(1.0)
    return xr.ufuncs.cos(_degrees(lat) * np.pi / 180).clip(0)


def in_words(region: Region) -> str:
    """Such as 'lat 30 to 40, level 500'."""
    words = []
    for key, given in ({"mask": region} if isinstance(region, str) else region or {}).items():
        if key == "mask":
            given = given if isinstance(given, str) else given.name or ""
        ends = dict.fromkeys(
            e if isinstance(e, str) else f"{e:g}" for e in np.ravel(given).tolist()
        )
        words.append(f"{key} {' to '.join(ends)}".strip())
    return ", ".join(words)


def _ranged(fields: xr.Dataset, key: str, given: Any) -> dict[str, xr.Variable]:
    coordinates = {str(name): _coordinate(field, key) for name, field in fields.items()}
    limits = {n: _within(c, key, given).variable for n, c in coordinates.items() if c is not None}
    if not limits:
        raise InputError(
            f"The region has {key}, which is no coordinate. Use any of: {_coordinates(fields)}."
        )
    return limits


def _coordinate(field: xr.DataArray, key: str) -> xr.DataArray | None:
    """By its name, or as a latitude or longitude of another name. A bare one counts from 0."""
    if key in field.dims or key in field.coords:
        return field[key]
    kind = horizontal_kind(key, {})
    alike = [
        c for n, c in field.coords.items() if kind and horizontal_kind(str(n), c.attrs) == kind
    ]
    return alike[0] if len(alike) == 1 else None


def _within(coordinate: xr.DataArray, key: str, given: Any) -> xr.DataArray:
    if isinstance(given, str):
        return coordinate.astype(str) == given
    ends = np.ravel(given)
    if len(ends) not in (1, 2) or not {ends.dtype.kind, coordinate.dtype.kind} <= set("iuf"):
        raise InputError(
            f"The region's {key} is {given}. Give two numbers for a coordinate of numbers, or else "
            "one of its values."
        )
    (low, high), kind = ends[[0, -1]], horizontal_kind(str(coordinate.name), coordinate.attrs)
    values = _degrees(coordinate) if kind else coordinate
    slack = ROUNDING * abs(values) * (coordinate.dtype.kind == "f")
    if kind == "lon":  # eastward from the first end, and across the meridian if need be
        width = high - low if high >= low else (high - low) % 360
        slack = slack.clip(ROUNDING * 360)
        return (values - low + slack) % 360 <= width + 2 * slack
    if low > high:
        raise InputError(f"The region's {key} runs from {low:g} down to {high:g}. Swap its ends.")
    return (low - slack <= values) & (values <= high + slack)


def _masked(fields: xr.Dataset, mask: xr.DataArray | xr.Dataset) -> dict[str, xr.Variable]:
    """It holds where the mask is neither zero nor missing. A dataset has one for each variable."""
    limits = {}
    for name, field in fields.items():
        own = mask.get(name) if isinstance(mask, xr.Dataset) else mask
        if own is None or any(field.sizes.get(dim) != n for dim, n in own.sizes.items()):
            continue
        for dim in set(own.indexes) & set(field.indexes):
            own = own.sortby(dim).isel({dim: field[dim].to_numpy().argsort().argsort()})
            theirs, ours = own[dim].to_numpy(), field[dim].to_numpy()
            is_near = ours.dtype.kind == "f" and np.allclose(theirs, ours, 10 * ROUNDING, 0)
            if not (is_near or np.array_equal(theirs, ours)):
                raise InputError(f"The mask has another {dim} than {name}. Put it on that grid.")
        limits[str(name)] = (own.notnull() & (own != 0)).variable
    if not limits:
        raise InputError(
            f"The mask lies on {dict(mask.sizes)}, which fits no variable. There are "
            f"{_coordinates(fields)}. Put it on those."
        )
    return limits


def _degrees(angle: xr.DataArray) -> xr.DataArray:
    return angle.astype(float) * (180 / np.pi if "rad" in angle.attrs.get("units", "") else 1)


def _coordinates(fields: xr.Dataset) -> str:
    """Each with its range, for a message."""
    words = []
    for name in dict.fromkeys([*fields.dims, *fields.coords]):
        values = fields[name].to_numpy()
        is_range = values.dtype.kind in "iuf" and values.ndim
        span = f" from {np.nanmin(values):g} to {np.nanmax(values):g}" if is_range else ""
        words.append(f"{name}{span}")
    return ", ".join(words) or "no coordinates"
