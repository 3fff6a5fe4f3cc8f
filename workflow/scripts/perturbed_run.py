"""The nonlinear run whose difference from the control the linear runs estimate."""

from typing import Any

import xarray as xr

from tlpipe.datasets import perturbations
from tlpipe.job.script import Snakemake, run


def perturbed_run(control: xr.Dataset, **settings: Any) -> xr.Dataset:
    if "start_file" in settings:
        return perturbations.from_file(control, **settings)
    if "lag_steps" in settings:
        return perturbations.lagged(control, **settings)
    if "sizes" in settings:
        return perturbations.perturbed_by_size(control, **settings)
    if "B" in settings:
        return perturbations.truth(control, **settings)
    return perturbations.perturbed_by_norm(control, **settings)


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, perturbed_run)
