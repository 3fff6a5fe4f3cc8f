"""The tables of a comparison or a program. Their values are means over the members."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import xarray as xr

from tlpipe.job.script import Snakemake, run
from tlpipe.scoring.tables import each_run, regime_columns

Row = dict[str, object]
INDICES = "similarity", "relative_error", "angle", "relative_norm", "error_norm", "true_norm"


def comparison_table(results: list[xr.Dataset], kind: str) -> list[Row]:
    """A program has a result for each size."""
    rows_of = {"indices": _indices, "regimes": _regimes, "levels": _levels}[kind]
    rows = []
    for result in results:
        mean = result.mean("member", skipna=False, keep_attrs=True)
        size = {"size": _text(result["size"])} if "size" in result.coords else {}
        for method, iteration, one in each_run(mean):
            which = {"run": method, "iteration": iteration}
            rows += [size | which | row for row in rows_of(one)]
    return rows or [{"remark": "No measured variable has levels."}]


def _indices(result: xr.Dataset) -> Iterator[Row]:
    times = result["lead_time"]
    for name in result["variable"].values:
        one = result.sel(variable=name)
        scale = "" if name == "all" else _text(one["scale"])
        for time, *values in zip(times.values, *(one[i].values for i in INDICES), strict=True):
            row: Row = {"variable": name, "lead_time": _text(time)}
            row |= dict(zip(INDICES, map(_text, values), strict=True))
            yield row | {"scale": scale, "time_units": times.units}


def _regimes(result: xr.Dataset) -> Iterator[Row]:
    for name in result["variable"].values:
        one = result.sel(variable=name)
        more = {"remark": one["remark"].item(), "time_units": result["lead_time"].units}
        yield {"variable": name, **regime_columns(one), **more}


def _levels(result: xr.Dataset) -> Iterator[Row]:
    for name in result["variable"].values:
        if (errors := result.get(f"{name}_error_by_level")) is not None:
            places = product(*(errors[dim].values for dim in errors.dims))
            for (time, level), error in zip(places, errors.values.flat, strict=True):
                yield {
                    "variable": name,
                    "lead_time": _text(time),
                    "level": _text(level),
                    "relative_error": _text(error),
                }


def _text(number: float | np.floating | xr.DataArray) -> str:
    return f"{float(number):.7g}"


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, comparison_table)
