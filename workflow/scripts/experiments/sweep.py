"""The scores of all runs and points in one dataset, with the swept settings as dimensions."""

from typing import Any

import xarray as xr

from tlpipe.job.script import Snakemake, run
from tlpipe.scoring.regimes import by_similarity, regimes
from tlpipe.scoring.tables import ITERATION, gathered, with_rounded_times
from tlpipe.storage import cf


def sweep(results: list[xr.Dataset], swept: list[dict[str, Any]]) -> xr.Dataset:
    """Each result has an entry in `swept`."""
    parts = []
    for indices, entry in zip(map(_by_iteration, results), swept, strict=True):
        held = regimes(indices, by_similarity(entry["threshold"]), entry["inverse"])
        parts.append(indices.assign(held).rename(norm="estimate_norm"))
    data = gathered(parts, [entry["settings"] | {"run": entry["run"]} for entry in swept])
    if len({entry["threshold"] for entry in swept}) > 1:
        data["regime"].attrs["long_name"] = "time until the mean similarity falls below threshold"
    return data.assign_attrs(title="Indices of a sweep")


def _by_iteration(indices: xr.Dataset) -> xr.Dataset:
    counted = str(indices["similarity"].dims[0])
    data = indices.drop_vars([counted, "runs"], errors="ignore")
    data = data if counted == "iteration" else data.rename({counted: "iteration"})
    iteration = cf.counter("iteration", data.sizes["iteration"], ITERATION, 1)
    return with_rounded_times(data).assign_coords(iteration=iteration)


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, sweep)
