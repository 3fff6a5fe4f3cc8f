"""The run of a hill in a faster wind, with each scheme."""

from functools import partial

import xarray as xr

import advected_layout as layout
from advected_runs import PERTURBED, carried, rotated
from tlpipe.job.script import Snakemake, run


def in_rotation(control: xr.Dataset, d_omega: float) -> xr.Dataset:
    model = layout.model_of(control)
    model["omega"] += d_omega
    return rotated(model, layout.schemes_of(control), "Perturbed run")


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, partial(carried, run=PERTURBED) if snakemake.input.get("winds") else in_rotation)
