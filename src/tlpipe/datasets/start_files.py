"""A user's own states, from the files that an experiment's `start` names."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.inputs import members as files
from tlpipe.inputs.arranging import GridError, arrangement
from tlpipe.inputs.grids import Coordinate, Grid
from tlpipe.inputs.pieces import Reading
from tlpipe.inputs.runs import Run
from tlpipe.models.base import Model, space_of
from tlpipe.numerics.arrays import Array
from tlpipe.operators.fields import blank_fields
from tlpipe.operators.space import Space

GRID_TOLERANCE = 0.02  # of an axis's spacing: files often round their coordinates
Paths = str | Sequence[str]


def member_labels(paths: Paths, reading: Mapping[str, Any]) -> list[Hashable]:
    """Each member's label and the start of its forecast, as far as the files give them."""
    return [(run.label, run.start) for run in _states(paths, reading)]


def read_states(
    paths: Paths, model: Model, members: Sequence[int], reading: Mapping[str, Any] = {}
) -> Array:
    """These members as (member, state). Files with a single state give that to each."""
    states = _states(paths, reading)
    chosen = [states[member] for member in members] if len(states) > 1 else states
    example = space_of(model).to_dataset(_any_state(model))
    source = paths if isinstance(paths, str) else paths[0] + " with the others" * bool(paths[1:])
    try:
        X = np.concatenate([_flat(_as_the_model_has_it(run, example), model) for run in chosen])
        if len(X) != len(chosen):
            raise InputError("Its state has a dimension too many.")
    except InputError as error:
        found = ", ".join(f"{name}{chosen[0].stored(name).grid}" for name in _names(chosen[0]))
        raise InputError(
            f"{source} does not fit the model. {error} The file has {found or 'nothing'}, and "
            "should hold one time. If a dimension holds members, say so under `reading.dimensions`."
        ) from None
    finally:
        for run in states:
            run.close()
    if not np.isfinite(X).all():
        row, index = np.argwhere(~np.isfinite(X))[0]
        where = f"{space_of(model).component(int(index))} of member {members[row]}"
        raise InputError(f"{source} has a missing or infinite value in {where}. Fill it.")
    for note in dict.fromkeys(note for run in chosen for note in run.notes):
        warnings.warn(note, stacklevel=2)
    return np.broadcast_to(X, (len(members), model.size)).copy()


def read_mask(paths: Paths, space: Space, reading: Mapping[str, Any] = {}) -> xr.Dataset:
    """The file's one field, for each variable on whose grid, or last dimensions, it lies."""
    run, *others = _states(paths, reading)
    names = [name for name in _names(run) if run.field(name).grid.dims]
    if others or len(names) != 1:
        raise InputError(
            f"{run.source} has {len(names)} fields and {1 + len(others)} members, and a mask has "
            "one of each. Give a file with the mask alone."
        )
    masks, faults = {}, []
    ndim = sum(size > 1 for size in run.field(names[0]).grid.shape)
    for name, field in blank_fields(space).items():
        field = field.squeeze(drop=True)
        like = field.isel(dict.fromkeys(field.dims[:-ndim], 0), drop=True).drop_attrs(deep=False)
        try:
            masks[name] = _variable(run, names[0], like)
        except InputError as fault:
            faults.append(fault)
    run.close()
    if not masks:
        raise faults[0]
    return xr.Dataset(masks)


def _states(paths: Paths, reading: Mapping[str, Any]) -> list[Run]:
    try:
        states = files.members(paths, "start", Reading(**reading), are_states=True)
    except InputError as error:
        raise InputError(
            f"{error}{' Such keys go under `reading`.' * ('`' in str(error))}"
        ) from None
    for run in (run for run in states if len(run.times) > 1):
        raise InputError(
            f"{run.source} has {len(run.times)} times, and should hold one time. Select one. If "
            "they are members, say so under `reading`, with `dimensions` or with `files: members`."
        )
    return states


def _names(run: Run) -> list[str]:
    return list(dict.fromkeys(name for piece in run.pieces for name in piece.contents.numbers))


def _flat(data: xr.Dataset, model: Model) -> Array:
    """From `state(member, component)`, or else from the model's variables by name."""
    if "state" not in data or data["state"].ndim != 1:
        return space_of(model).from_dataset(data, _time(data, model))

    values = np.atleast_2d(data["state"])
    space = space_of(model)
    physical = model.size - space.carried
    if values.dtype.kind not in "iuf" or values.shape[1] not in (physical, model.size):
        raise InputError(f"The model's state is {physical} numbers.")
    X = np.tile(_any_state(model), (len(values), 1))
    # What the model only carries along, such as a counter, the file may leave out.
    X[:, : values.shape[1]] = values
    X[:, :physical][:, ~space.is_free[:physical]] = 0  # land, which a file may leave missing
    if values.shape[1] == model.size:
        return X
    return space.from_dataset(space.to_dataset(X, ["member"]), _time(data, model))


def _any_state(model: Model) -> Array:
    return model.initial_state(np.random.default_rng(0))


def _as_the_model_has_it(run: Run, example: xr.Dataset) -> xr.Dataset:
    """One member's variables with the example's names and units, and on its coordinates."""
    data = {}
    for name, like in example.data_vars.items():
        if run.holds(str(name)):
            data[name] = _variable(run, str(name), like)
        elif run.holds(f"{name}_real") and run.holds(f"{name}_imag"):
            real, imag = (_variable(run, f"{name}_{part}", like) for part in ("real", "imag"))
            data[name] = real + 1j * imag
    arrays = [name for name in _names(run) if run.field(name).grid.dims]
    if not data and (run.holds("state") or len(arrays) == 1):
        # A plain array has no name to match, and a flat state has no grid.
        sole = "state" if run.holds("state") else arrays[0]
        if sole == "state" or "state" in example:
            data["state"] = _variable(run, sole, example.get("state", xr.DataArray()))
    if not data:  # a model may know other names than those that it writes
        data = {name: _variable(run, name, xr.DataArray()) for name in _names(run)}
    if run.holds("time") and "time" not in data:
        piece = run.holder("time")
        time = piece.source.read("time", piece.where(0))
        data["time"] = xr.Variable(
            ("times",) * time.ndim, time, piece.source.variables["time"].attrs
        )
    run.close()  # now, since there may be very many members
    return xr.Dataset(data)


def _variable(run: Run, name: str, like: xr.DataArray) -> xr.Variable:
    field = run.stored(name)
    values = run.read(
        name, None, replace(field, units=like.attrs.get("units", ""), source="the model")
    )
    coords = [
        Coordinate.shared(str(n), c.dims, c.values, c.attrs, False) for n, c in like.coords.items()
    ]
    own = field.grid
    if (numbers := own.coordinate("component")) and like.dims == numbers.dims and not coords:
        coords = [replace(numbers, values=np.sort(numbers.values))]  # of a flat state
    wanted = Grid.of(like.sizes, coords, {})  # type: ignore[arg-type]
    # Without coordinates on both sides or names in common, the values are taken as they are stored.
    if (own.coords and coords) or set(own.dims) >= set(wanted.dims) > set():
        try:
            return xr.Variable(like.dims, arrangement(own, wanted, GRID_TOLERANCE)(values))
        except GridError as error:
            if name != "state" or len(own.dims) > 1 or own.size == wanted.size:
                raise InputError(
                    f"{name} has {error.found}, and the model has {error.wanted}. Put it on the "
                    "model's grid."
                ) from None
    if np.squeeze(values).shape == np.squeeze(like.values).shape:
        return xr.Variable(like.dims, values.reshape(like.shape))
    return xr.Variable([f"{dim} of {name}" for dim in own.dims], values)


def _time(data: xr.Dataset, model: Model) -> Array | float:
    """That of the states, for a model that depends on it: the variable `time`, or else zero."""
    if "time" not in data.variables or not model.time_of(np.ones(model.size)):
        return 0.0
    time = data["time"]
    is_date = " since " in time.attrs.get("units", "")
    if is_date or time.dtype.kind not in "iuf" or time.ndim:
        raise InputError(
            "The model depends on the time, so give `time` as a plain number in the units of "
            "its dt, not as a date."
        )
    return time.to_numpy().astype(np.float64)
