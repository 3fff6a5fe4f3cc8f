"""The quadrature tangent linear model, for one point and more."""

from dataclasses import replace

import numpy as np
import xarray as xr

from tlpipe import cf
from tlpipe.datasets import runs
from tlpipe.job.script import Snakemake, run
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.quadrature import gauss
from tlpipe.models.whole_step import WholeStep


def quadrature(
    control: xr.Dataset,
    perturbed: xr.Dataset,
    points: int,
    per_step: bool = False,
    inverse: bool = False,
) -> xr.Dataset:
    X, Y = runs.from_dataset(control), runs.from_dataset(perturbed)
    if per_step:
        X, Y = (replace(run, model=WholeStep(run.model)) for run in (X, Y))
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
