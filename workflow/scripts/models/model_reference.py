"""What all sizes of perturbation share."""

from typing import Any

import xarray as xr

from tlpipe.assessment.progress import logged
from tlpipe.assessment.reference import reference
from tlpipe.job.script import Snakemake, run
from tlpipe.plan import workload


def with_progress(
    control: xr.Dataset, steps: int, seed: int, experiment: str, direction: dict[str, Any]
) -> xr.Dataset:
    with logged(control, workload.reference, steps):
        return reference(control, seed, experiment, **direction)


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, with_progress)
