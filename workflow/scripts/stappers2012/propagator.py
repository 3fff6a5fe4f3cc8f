"""The singular values of the standard tangent linear model, by time."""

import xarray as xr

from tlpipe.datasets import runs
from tlpipe.job.script import Snakemake, run
from tlpipe.methods.growth import singular_values
from tlpipe.methods.linearization import Linearization
from tlpipe.storage import cf


def propagator(control: xr.Dataset) -> xr.Dataset:
    run = runs.from_dataset(control)
    values = singular_values(Linearization(run))
    return xr.Dataset(
        {"singular_value": cf.variable(("lead_time", "member", "rank"), values, "singular value")},
        {"rank": cf.counter("rank", run.model.size, "rank", 1), **runs.coordinates(run)},
        {"title": "Singular values of the propagator"},
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, propagator)
