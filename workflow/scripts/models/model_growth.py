"""How fast small perturbations grow."""

import xarray as xr

from tlpipe.assessment.growth import growth
from tlpipe.assessment.progress import logged
from tlpipe.job.script import Snakemake, run
from tlpipe.plan import workload


def with_progress(
    control: xr.Dataset, steps: int, seed: int, experiment: str, every: int, count: int
) -> xr.Dataset:
    with logged(control, workload.growth, steps, every, count):
        return growth(control, seed, experiment, every, count)


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, with_progress)
