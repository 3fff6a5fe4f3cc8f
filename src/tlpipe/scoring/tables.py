"""The scores of several runs in one dataset, and the rows of their tables."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from tlpipe.storage import cf

ITERATION = "iteration, or number of quadrature points"


class ScoredRun(NamedTuple):
    method: str  # the kind of run, or the name that a user gave it
    iteration: int
    scores: xr.Dataset


def gathered(parts: Sequence[xr.Dataset], places: Sequence[Mapping[str, Any]]) -> xr.Dataset:
    """Each part has one run's scores by `iteration`, and its place on the new dimensions.

    What a run or a point lacks is NaN, or an empty text.
    """
    axes = {name: list(dict.fromkeys(place[name] for place in places)) for name in places[0]}
    # A coordinate of numbers must be in order. Names stay as they were given.
    axes = {k: v if isinstance(v[0], str) else sorted(v) for k, v in axes.items()}
    texts = {name: "" for name, values in parts[0].items() if values.dtype.kind == "U"}
    parts = xr.align(*parts, join="outer", fill_value=texts)
    data = xr.Dataset(coords=parts[0].coords)
    for name, first in parts[0].data_vars.items():
        shape = *map(len, axes.values()), *first.shape
        values = np.full(shape, "", object) if name in texts else np.full(shape, np.nan)
        for place, part in zip(places, parts, strict=True):
            values[tuple(axes[k].index(place[k]) for k in axes)] = part[name].to_numpy()
        values = values.astype(str) if name in texts else values
        data[name] = xr.Variable((*axes, *first.dims), values, first.attrs)
    return data.assign_coords({name: _axis(name, values) for name, values in axes.items()})


def with_rounded_times(data: xr.Dataset) -> xr.Dataset:
    """To be gathered, equal times from different time steps must be equal to the last bit."""
    time = data["lead_time"].variable
    rounded = np.array([float(f"{t:.12g}") for t in time.values])
    return data.assign_coords(lead_time=time.copy(data=rounded))


def at_place(data: xr.Dataset, place: Mapping[str, Any]) -> xr.Dataset:
    """What `gathered` has at this place."""
    return data.sel({k: int(v) if isinstance(v, bool) else v for k, v in place.items()})


def point(data: xr.Dataset, place: Mapping[str, Any]) -> xr.Dataset:
    """What `gathered` has at this place, less the members and times that only others have."""
    data = at_place(data, place)
    held = data["true_norm"].notnull().any(set(data["true_norm"].dims) - {"member", "lead_time"})
    return data.isel(member=held.any("lead_time"), lead_time=held.any("member"))


def each_run(data: xr.Dataset) -> Iterator[ScoredRun]:
    """Of scores on `run` and `iteration`, or on `run` alone with its `method` and `iteration`."""
    for one in (data.isel(run=i) for i in range(data.sizes["run"])):
        if "method" in one.coords:
            yield ScoredRun(one["method"].item(), int(one["iteration"]), one)
            continue
        for k in one["iteration"].values[one["ended_by"].values != ""]:
            yield ScoredRun(one["run"].item(), int(k), one.sel(iteration=k))


def regime_columns(scores: xr.Dataset) -> dict[str, str]:
    """One regime, as every table has it."""
    duration, error = float(scores["regime"]), float(scores["standard_error"])
    return {
        "regime": "" if np.isnan(duration) else f"{duration:.6g}",
        "standard_error": "" if np.isnan(error) else f"{error:.2g}",
        "ended_by": scores["ended_by"].item(),
    }


def _axis(name: str, values: list[Any]) -> xr.Variable:
    array = np.array(values)
    if array.dtype.kind == "b":
        array = array.astype(np.int8)
    elif array.dtype.kind == "i" and array.max() < 2**31:  # a seed may be larger
        array = array.astype(np.int32)
    return cf.variable(name, array, "linear run" if name == "run" else f"the setting {name}")
