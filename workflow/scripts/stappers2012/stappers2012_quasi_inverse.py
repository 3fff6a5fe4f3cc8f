"""Equation (34): the inverse iteration, with and without the dissipation reversed."""

import numpy as np
import xarray as xr

from tlpipe.datasets import runs
from tlpipe.job.script import Snakemake, run
from tlpipe.methods.indices import compare
from tlpipe.methods.relinearization import relinearize
from tlpipe.methods.trajectory import Trajectory


def quasi_inverse(
    control: list[xr.Dataset], perturbed: list[xr.Dataset], alphas: list[float], shown: list[int]
) -> list[dict[str, object]]:
    """How well the `shown` iterations find the initial increment, for each pair of runs.

    The first guess is 0, since only then does α = 2 make the first iteration the quasi-inverse.
    """
    rows: list[dict[str, object]] = []
    for datasets in zip(control, perturbed, strict=True):
        X, Y = map(runs.from_dataset, datasets)
        x = Y.states - X.states
        ends = Trajectory(X.model, X.states[[0, -1]], every=X.steps)  # nothing is stored in between
        for alpha in alphas:
            found = relinearize(ends, x[-1], max(shown), inverse=True, quasi_inverse=alpha)
            overflowed = np.isfinite(found.diverged_at)
            with np.errstate(over="ignore", invalid="ignore"):
                errors = compare(X.model, x[0], found.increments[:, 0]).relative_error
            medians = np.median(np.where(overflowed, np.inf, errors), axis=1)
            rows += [
                {
                    "window": f"{X.times[-1]:g}",
                    "alpha": f"{alpha:g}",
                    "iteration": k,
                    "median_relative_error": f"{medians[k - 1]:.3g}",
                    "overflowed": int(overflowed[k - 1].sum()),
                    "members": overflowed.shape[1],
                }
                for k in shown
            ]
    return rows


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, quasi_inverse)
