"""The indices of all runs and points in one dataset, with the swept settings as dimensions."""

from typing import Any

import numpy as np
import xarray as xr

from tlpipe.job.script import Snakemake, run
from tlpipe.storage import cf

ITERATION = "iteration, or number of quadrature points"


def sweep(results: list[xr.Dataset], swept: list[dict[str, Any]]) -> xr.Dataset:
    """Each result has an entry in `swept`. What a run or a point lacks is NaN."""
    parts = [_by_iteration(result) for result in results]
    places = [entry["settings"] | {"run": entry["run"]} for entry in swept]
    axes: dict[str, list[Any]] = {
        name: list(dict.fromkeys(place[name] for place in places)) for name in places[0]
    }
    # A coordinate of numbers must be in order. Names stay as the config has them.
    axes = {k: v if isinstance(v[0], str) else sorted(v) for k, v in axes.items()}
    parts = list(xr.align(*parts, join="outer"))
    data = xr.Dataset(coords=parts[0].coords, attrs={"title": "Indices of a sweep"})
    for name, first in parts[0].data_vars.items():
        values = np.full((*map(len, axes.values()), *first.shape), np.nan)
        for place, part in zip(places, parts, strict=True):
            values[tuple(axes[k].index(place[k]) for k in axes)] = part[name]
        data[name] = xr.Variable((*axes, *first.dims), values, first.attrs)
    return data.assign_coords({name: _axis(name, values) for name, values in axes.items()})


def _by_iteration(indices: xr.Dataset) -> xr.Dataset:
    counted = str(indices["similarity"].dims[0])
    data = indices.drop_vars([counted, "runs"], errors="ignore")
    data = data if counted == "iteration" else data.rename({counted: "iteration"})
    time = data["lead_time"]
    return data.rename(norm="estimate_norm").assign_coords(
        iteration=cf.counter("iteration", data.sizes["iteration"], ITERATION, 1),
        # Equal times from different time steps must be equal to the last bit.
        lead_time=time.variable.copy(data=np.array([float(f"{t:.12g}") for t in time.values])),
    )


def _axis(name: str, values: list[Any]) -> xr.Variable:
    array = np.array(values)
    if array.dtype.kind == "b":
        array = array.astype(np.int8)
    elif array.dtype.kind == "i" and array.max() < 2**31:  # a seed may be larger
        array = array.astype(np.int32)
    return cf.variable(name, array, "linear run" if name == "run" else f"the setting {name}")


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, sweep)
