"""The linear models beside the true increment, for one size of perturbation."""

import xarray as xr

from tlpipe.assessment.progress import logged
from tlpipe.assessment.side_by_side import side_by_side
from tlpipe.job.script import Snakemake, run
from tlpipe.plan import workload


def with_progress(
    shared: xr.Dataset, size: float, every: int, iterations: int, points: int, first_guess: str
) -> xr.Dataset:
    settings = shared.attrs["steps"], every, iterations, points, "history" in shared
    with logged(shared, workload.one_size, *settings):
        return side_by_side(shared, size, every, iterations, points, first_guess)


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, with_progress)
