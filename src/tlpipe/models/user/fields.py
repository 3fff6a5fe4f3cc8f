"""A user's flat states as an xarray Dataset of their variables by name, and back."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.models.user.array_kinds import in_order_of
from tlpipe.models.user.leaf import Leaf, MismatchError
from tlpipe.models.user.state import Layout
from tlpipe.numerics.arrays import Array


def to_dataset(layout: Layout, X: Array, dims: Sequence[str]) -> xr.Dataset:
    """An array without labels gets dimensions that are named after it, such as u_0 and u_1."""
    fields = {}
    for leaf in layout.leaves:
        values, name = np.asarray(leaf.read(X)), leaf.name or "state"
        if not leaf.is_carried:
            values = values.astype(np.result_type(values, np.float64))
        if leaf.land is not None:
            values[..., leaf.land] = np.nan
        if leaf.is_labelled:
            like = leaf.example
            fields[name] = xr.DataArray(values, like.coords, [*dims, *like.dims], attrs=like.attrs)
        elif not leaf.name and len(leaf.shape) == 1:
            fields[name] = xr.DataArray(values, dims=[*dims, "component"])
        else:
            own = [f"{name}_{axis}" for axis in range(len(leaf.shape))]
            fields[name] = xr.DataArray(values, dims=[*dims, *own])
    return xr.Dataset(fields)


def from_dataset(layout: Layout, data: xr.Dataset) -> Array:
    """(member, state). A variable without the dimension `member` serves every member."""
    names = [leaf.name or "state" for leaf in layout.leaves]
    if absent := [name for name in names if name not in data]:
        raise InputError(f"There is no variable {absent[0]!r}. Give {', '.join(names)}.")
    members = data.sizes.get("member", 1)
    values = [_values(f, data[name], members) for f, name in zip(layout.leaves, names, strict=True)]
    try:
        return layout.join(values, (members,))
    except MismatchError as error:
        raise InputError(
            f"The variables do not fit the model: found {error.found}. Give {error.wanted}, "
            "members first."
        ) from None


def _values(leaf: Leaf, field: xr.DataArray, members: int) -> np.ndarray:
    if "member" not in field.dims:
        field = field.expand_dims(member=members)
    field = field.transpose("member", ...)
    if field.ndim > len(leaf.shape) + 1:  # such as a file's one time
        own = leaf.example.dims if leaf.is_labelled else ()
        lone = [dim for dim in field.dims[1:] if field.sizes[dim] == 1 and dim not in own]
        field = field.squeeze(lone[: field.ndim - len(leaf.shape) - 1])
    return np.asarray(in_order_of(leaf.example, field) if leaf.is_labelled else field)
