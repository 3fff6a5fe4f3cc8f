"""A user's own states, from the NetCDF file that an experiment's `start` names."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.models.base import Model, space_of
from tlpipe.numerics.arrays import Array

MEMBER_NAMES = "member", "members", "ensemble", "ens", "number", "realization", "realisation"
SPELLINGS = {"latitude": "lat", "longitude": "lon", "lev": "level", "plev": "level"}
GRID_TOLERANCE = 0.02  # of an axis's spacing: files often round their coordinates


def member_labels(path: str) -> list[Hashable]:
    """The members as the file's coordinate has them, or else counted. No state is read."""
    with _opened(path) as data:
        return list(data["member"].values.tolist()) if "member" in data.dims else [0]


def read_states(path: str, model: Model, members: Sequence[int]) -> Array:
    """These members as (member, state). A file with a single state gives that to each."""
    with _opened(path) as data:
        has_several = data.sizes.get("member", 1) > 1
        chosen = (data.isel(member=list(members)) if has_several else data).load()
    try:
        X = _flat(chosen, model)
        if len(X) != chosen.sizes.get("member", 1):
            raise InputError("Its state has a dimension too many.")
    except InputError as error:
        found = ", ".join(_described(name, v) for name, v in data.data_vars.items()) or "nothing"
        raise InputError(
            f"{path} does not fit the model. {error} The file has {found}, and should hold "
            "one time, with any members on a dimension `member`."
        ) from None
    if not np.isfinite(X).all():
        row, index = np.argwhere(~np.isfinite(X))[0]
        where = f"{space_of(model).component(int(index))} of member {members[row]}"
        raise InputError(f"{path} has a missing or infinite value in {where}. Fill it.")
    return np.broadcast_to(X, (len(members), model.size)).copy()


@contextmanager
def _opened(path: str) -> Iterator[xr.Dataset]:
    """With the members on `member`, and without the time axis of a file that holds one time."""
    try:
        file = xr.open_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot read {path} as NetCDF: {getattr(error, 'strerror', error)}. "
            "Write it with xarray's to_netcdf, for example."
        ) from None
    with file:
        times = [dim for dim, size in file.sizes.items() if size == 1 and _is_time(str(dim))]
        data = file.squeeze(times)
        members = [dim for dim in data.dims if str(dim).lower() in MEMBER_NAMES]
        if members and "member" not in data.dims:
            data = data.drop_vars("member", errors="ignore").rename({members[0]: "member"})
        yield data


def _is_time(dimension: str) -> bool:
    return dimension.lower() == "t" or "time" in dimension.lower()


def _flat(data: xr.Dataset, model: Model) -> Array:
    """From `state(member, component)`, or else from the model's variables by name."""
    data = _as_the_model_has_it(data, space_of(model).to_dataset(_any_state(model)))
    if "state" not in data or len(set(data["state"].dims) - {"member"}) != 1:
        return space_of(model).from_dataset(data, _time(data, model))

    values = np.atleast_2d(data["state"].transpose("member", ..., missing_dims="ignore"))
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


def _as_the_model_has_it(data: xr.Dataset, example: xr.Dataset) -> xr.Dataset:
    """The file's variables with the example's names, and in the order of its coordinates."""
    fields = [name for name, v in data.data_vars.items() if set(v.dims) - {"member"}]
    if "state" in example and "state" not in data and len(fields) == 1:
        data = data.rename({fields[0]: "state"})  # a plain array has no name to match
    for name in example.data_vars:
        if name not in data and f"{name}_real" in data and f"{name}_imag" in data:
            data = data.assign({name: data[f"{name}_real"] + 1j * data[f"{name}_imag"]})
    for dim in set(example.indexes) - set(data.dims):
        spellings = [other for other in data.dims if _usual(other) == _usual(dim)]
        data = data.rename(dict.fromkeys(spellings[:1], dim))
    for dim in set(example.indexes) & set(data.indexes):
        if {example[dim].dtype.kind, data[dim].dtype.kind} <= set("iuf"):
            data = data.isel({dim: _matching(data[dim], example[dim])})
            data = data.assign_coords({dim: example[dim].variable})
    return data


def _usual(dimension: Hashable) -> str:
    name = str(dimension).lower()
    return SPELLINGS.get(name, name)


def _matching(found: xr.DataArray, wanted: xr.DataArray) -> np.ndarray:
    """For each of the model's points on an axis, the index of the file's."""
    points = wanted.to_numpy().astype(np.float64)
    gaps = np.subtract.outer(points, found.to_numpy())
    if _usual(wanted.name) == "lon":
        gaps = (gaps + 180) % 360 - 180
    spacing = np.diff(np.unique(points)).min(initial=abs(points).max())
    if len(found) != len(wanted) or (abs(gaps).min(axis=1) > GRID_TOLERANCE * spacing).any():
        ours, theirs = (
            f"{axis.size} values from {axis.values[0]:g} to {axis.values[-1]:g}"
            for axis in (wanted, found)
        )
        raise InputError(
            f"Its {wanted.name} has {theirs}, and the model's {ours}. Put it on the model's grid."
        )
    return np.asarray(abs(gaps).argmin(axis=1))


def _time(data: xr.Dataset, model: Model) -> Array | float:
    """That of the states, for a model that depends on it: the variable `time`, or else zero."""
    if "time" not in data.variables or not model.time_of(np.ones(model.size)):
        return 0.0
    time = data["time"]
    is_date = " since " in time.attrs.get("units", "")
    if is_date or time.dtype.kind not in "iuf" or set(time.dims) - {"member"}:
        raise InputError(
            "The model depends on the time, so give `time` as a plain number in the units of "
            "its dt, not as a date."
        )
    return time.to_numpy().astype(np.float64)


def _described(name: Hashable, variable: xr.DataArray) -> str:
    return f"{name}({', '.join(f'{dim}: {size}' for dim, size in variable.sizes.items())})"
