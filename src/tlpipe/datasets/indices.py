"""The indices (29)-(33) of an estimate, for each iteration, time and member."""

import numpy as np
import xarray as xr

from tlpipe.datasets import runs
from tlpipe.methods.indices import LONG_NAMES, angle_between, compare
from tlpipe.models.base import operator_of
from tlpipe.numerics.arrays import Array
from tlpipe.storage import cf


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
            "round_off": operator_of(model).precision() * model.norm(X[time]) * np.sqrt(1 + steps),
        }

    rows = [at(row, time) for row, time in enumerate(times)]
    units = dict.fromkeys(["angle", "error_angle"], "degree")
    units |= dict.fromkeys(["error_norm", "norm", "true_norm", "round_off"], model.units.norm)
    result = estimate.drop_vars("increment")
    for name, long_name in LONG_NAMES.items():
        values = np.stack([row[name] for row in rows], axis=-2)
        dims = estimate["increment"].dims[-1 - values.ndim : -1]
        result[name] = cf.variable(dims, values, long_name, units.get(name, "1"))
    return result.drop_attrs(deep=False).assign_attrs(title=f"Indices. {estimate.attrs['title']}")
