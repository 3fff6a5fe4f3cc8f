"""Appendix C.1: what a time scheme must store for the mean trajectory to be exact."""

import numpy as np
import xarray as xr

from tlpipe.datasets import runs
from tlpipe.errors import BlowUpError
from tlpipe.job.script import Snakemake, run
from tlpipe.methods.indices import compare
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import Model, StepModel, TendencyModel
from tlpipe.models.whole_step import WholeStep
from tlpipe.numerics.arrays import Array


class Euler(StepModel):
    """A model's tendency with the forward step (C.3)."""

    def __init__(self, model: TendencyModel) -> None:
        self.model, self.size, self.dt = model, model.size, model.dt

    def step(self, X: Array) -> Array:
        return X + self.dt * self.model.tendency(X)

    def tangent(self, X: Array, x: Array) -> Array:
        return x + self.dt * self.model.tangent(X, x)

    def adjoint(self, X: Array, y: Array) -> Array:
        return y + self.dt * self.model.adjoint(X, y)


def time_schemes(control: xr.Dataset, perturbed: xr.Dataset) -> list[dict[str, str]]:
    """Run the two starts with each scheme, and score its linear run at the end."""
    first, second = runs.from_dataset(control), runs.from_dataset(perturbed)
    assert isinstance(first.model, TendencyModel)
    schemes: dict[tuple[str, str], Model] = {
        ("Euler", "the mean state"): Euler(first.model),
        ("RK4", "the mean of each stored stage"): first.model,
        ("RK4", "stages computed again from the mean state"): WholeStep(first.model),
    }
    rows = []
    for (scheme, about), model in schemes.items():
        try:
            errors = _final_errors(model, first.states[0], second.states[0], first.steps)
            median, largest = f"{np.median(errors):.2g}", f"{errors.max():.2g}"
        except BlowUpError:  # Euler's scheme needs a shorter step than RK4 does
            median = largest = "a nonlinear run blew up"
        rows.append(
            {
                "scheme": scheme,
                "about": about,
                "median_relative_error": median,
                "largest_relative_error": largest,
            }
        )
    return rows


def _final_errors(model: Model, X: Array, Y: Array, steps: int) -> Array:
    control, perturbed = (Trajectory.run(model, start, steps, every=steps) for start in (X, Y))
    x = perturbed.states - control.states
    estimate = Linearization(control, perturbed).tangent(x[0])
    return compare(model, x[-1], estimate[-1]).relative_error


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, time_schemes)
