"""The quadrature tangent linear model, for one point and more."""

from typing import Any

import numpy as np
import xarray as xr

from tlpipe.datasets import runs
from tlpipe.datasets.linear_runs import trajectories
from tlpipe.job.script import Snakemake, run
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.quadrature import gauss
from tlpipe.storage import cf


def quadrature(
    control: xr.Dataset,
    perturbed: xr.Dataset,
    points: int,
    per_step: bool = False,
    inverse: bool = False,
    **linear_model: Any,
) -> xr.Dataset:
    X, Y = trajectories(control, perturbed, per_step=per_step, **linear_model)
    start, end = Y.states[[0, -1]] - X.states[[0, -1]]
    models = (Linearization(X, Y, **gauss(J)) for J in range(1, points + 1))
    with np.errstate(over="ignore", invalid="ignore"):
        x = np.array([M.inverse(end) if inverse else M.tangent(start) for M in models])
    title = f"Gaussian quadrature per {'step' if per_step else 'stage'}{', inverse' * inverse}"
    data = runs.increments_dataset(X, x, title, backward=inverse).rename(iteration="points")
    return data.assign(points=cf.counter("points", points, "quadrature points", 1))


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, quadrature)
