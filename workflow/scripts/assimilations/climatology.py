"""A square root of the covariance of a model's free runs."""

import xarray as xr

from tlpipe.assimilation.climatology import covariance_root
from tlpipe.job.script import Snakemake, run
from tlpipe.storage import cf


def climatology(free: xr.Dataset, samples: int) -> xr.Dataset:
    state = free["state"]
    L = covariance_root(state.to_numpy()[1:].reshape(-1, state.shape[-1])[:samples])
    root = cf.variable(("component", "column"), L, "L, where the covariance is L L^T", state.units)
    return xr.Dataset({"root": root}, attrs={"title": "Climatological covariance"})


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, climatology)
