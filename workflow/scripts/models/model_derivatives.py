"""Whether the tangent and the adjoint are right."""

import xarray as xr

from tlpipe.assessment.derivatives import derivatives
from tlpipe.assessment.progress import logged
from tlpipe.job.script import Snakemake, run
from tlpipe.plan import workload


def with_progress(
    control: xr.Dataset, steps: int, spin_up_steps: int, seed: int, tolerance: float | None
) -> xr.Dataset:
    with logged(control, workload.derivatives, steps, spin_up_steps):
        return derivatives(control, spin_up_steps, seed, tolerance)


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, with_progress)
