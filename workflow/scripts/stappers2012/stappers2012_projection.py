"""Equation (43): the iteration for positive variables, with and without the projection."""

import numpy as np

from tlpipe.datasets.seeds import generators
from tlpipe.job.script import Snakemake, run
from tlpipe.methods.indices import compare
from tlpipe.methods.relinearization import nonnegative, relinearize
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import TendencyModel
from tlpipe.numerics.arrays import Array

STARTS = 0.1, 3.0  # the range of both populations, whose steady value is 1
CONVERGED = 1e-8  # the relative error at the end of the window
SIGNS = np.array([1.0, -1.0])


class PredatorAndPrey(TendencyModel):
    """dA/dt = A (1 - B) and dB/dt = B (A - 1). It is bilinear, and its solutions stay positive."""

    size, dt = 2, 0.05

    def tendency(self, X: Array) -> Array:
        return SIGNS * X * (1 - X[..., ::-1])

    def tangent(self, X: Array, x: Array) -> Array:
        return SIGNS * (x * (1 - X[..., ::-1]) - X * x[..., ::-1])

    def adjoint(self, X: Array, y: Array) -> Array:
        return SIGNS * y * (1 - X[..., ::-1]) - (SIGNS * X * y)[..., ::-1]


def projection(seed: int, members: int, steps: int, shown: list[int]) -> list[dict[str, object]]:
    """For the `shown` iterations, the members that turn negative, overflow or have converged."""
    model = PredatorAndPrey()
    rngs = generators(seed, "projection", "start", range(members))
    starts = np.stack([rng.uniform(*STARTS, (2, model.size)) for rng in rngs], axis=1)
    control, perturbed = (Trajectory.run(model, X, steps) for X in starts)
    x = perturbed.states - control.states
    rows: list[dict[str, object]] = []
    for projected, project in ("no", None), ("yes", nonnegative()):
        found = relinearize(control, x[0], max(shown), project=project)
        for k in shown:
            estimate = found.increments[k - 1]
            is_negative = (control.states + estimate / 2 < 0).any(axis=(0, 2))
            with np.errstate(over="ignore", invalid="ignore"):
                error = compare(model, x[-1], estimate[-1]).relative_error
            rows.append(
                {
                    "projected": projected,
                    "iteration": k,
                    "negative": int(is_negative.sum()),
                    "overflowed": int(np.isfinite(found.diverged_at[k - 1]).sum()),
                    "converged": int((error < CONVERGED).sum()),
                    "members": members,
                }
            )
    return rows


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, projection)
