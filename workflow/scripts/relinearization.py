"""Iterated linear integrations. Of the perturbed run they see only the starting difference."""

from typing import Any, Literal

import xarray as xr

from tlpipe.datasets import runs
from tlpipe.datasets.linear_runs import trajectories
from tlpipe.job.script import Snakemake, run
from tlpipe.methods import relinearization


def relinearized(
    control: xr.Dataset,
    perturbed: xr.Dataset,
    iterations: int,
    first_guess: Literal["zero", "constant"] = "constant",
    inverse: bool = False,
    relaxation: float = 0.0,
    quasi_inverse: float = 0.0,
    points: int = 1,
    nonnegative: bool = False,
    **linear_model: Any,
) -> xr.Dataset:
    run, other = trajectories(control, perturbed, **linear_model)
    start = -1 if inverse else 0
    x = other.states[start] - run.states[start]
    iterates = relinearization.relinearize(
        run,
        x,
        iterations,
        first_guess=x if first_guess == "constant" else 0.0,
        inverse=inverse,
        relaxation=relaxation / run.model.units.time_scale,
        quasi_inverse=quasi_inverse,
        points=points,
        project=relinearization.nonnegative() if nonnegative else None,
    )
    title = f"Relinearized {'inverse ' * inverse}tangent linear model, first guess {first_guess}"
    return runs.increments_dataset(run, iterates.increments, title, backward=inverse)


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, relinearized)
