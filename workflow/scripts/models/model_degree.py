"""The quadrature that the model's nonlinearity needs, in a file of its own."""

import xarray as xr

from tlpipe.job.script import Snakemake, run


def degree(regimes: xr.Dataset) -> xr.Dataset:
    names = ["quadrature_error", "quadrature_exact", "least_exact_points", "bilinear"]
    data = regimes[names].drop_attrs(deep=False)
    return data.assign_attrs(title="The quadrature that the model's nonlinearity needs")


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, degree)
