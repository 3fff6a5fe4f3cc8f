"""The indices (29)-(33) of an estimate, for each iteration, time and member."""

import numpy as np
import xarray as xr

from tlpipe import cf
from tlpipe.datasets import runs
from tlpipe.methods.indices import angle_between, compare
from tlpipe.numerics.arrays import Array


def indices(control: xr.Dataset, perturbed: xr.Dataset, estimate: xr.Dataset) -> xr.Dataset:
    run = runs.from_dataset(control)
    model, X, Y = run.model, run.states, perturbed["state"].to_numpy()
    # A linear model with a longer step may have only some of the control's times.
    times = control.indexes["lead_time"].get_indexer(estimate["lead_time"], method="nearest")
    increments = estimate["increment"].to_numpy()

    def at(row: int, time: int) -> dict[str, Array]:
        x, guess = Y[time] - X[time], increments[:, row]
        steps = time * run.every
        return vars(compare(model, x, guess)) | {
            "error_angle": angle_between(model, x, x - guess),
            "norm": model.norm(guess),
            "true_norm": model.norm(x),
            # Each step rounds once more, and the errors add up as a random walk.
            "round_off": model._precision * model.norm(X[time]) * np.sqrt(1 + steps),
        }

    rows = [at(row, time) for row, time in enumerate(times)]
    labels = {
        "similarity": ("similarity index", "1"),
        "angle": ("angle between the estimate and the true increment", "degree"),
        "relative_norm": ("norm of the estimate over that of the true increment", "1"),
        "error_norm": ("norm of the error", model.units.norm),
        "relative_error": ("norm of the error over that of the true increment", "1"),
        "error_angle": ("angle between the error and the true increment", "degree"),
        "norm": ("norm of the estimate", model.units.norm),
        "true_norm": ("norm of the true increment", model.units.norm),
        "round_off": ("norm of the increment that round-off alone would make", model.units.norm),
    }
    result = estimate.drop_vars("increment")
    for name, label in labels.items():
        values = np.stack([row[name] for row in rows], axis=-2)
        result[name] = cf.variable(
            estimate["increment"].dims[-1 - values.ndim : -1], values, *label
        )
    return result.drop_attrs(deep=False).assign_attrs(title=f"Indices. {estimate.attrs['title']}")
