"""The quadrature that the model's nonlinearity needs, in a file of its own."""

import xarray as xr

from tlpipe.job.script import Snakemake, run


def degree(regimes: xr.Dataset) -> xr.Dataset:
    data = regimes[["quadrature_error", "least_exact_points", "bilinear"]].drop_attrs(deep=False)
    return data.assign_attrs(title="The quadrature that the model's nonlinearity needs")


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, degree)
