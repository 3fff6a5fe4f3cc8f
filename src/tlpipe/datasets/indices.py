"""The indices (29)-(33) of an estimate, for each iteration, time and member."""

import numpy as np
import xarray as xr

from tlpipe.datasets.description import measures
from tlpipe.numerics.arrays import Array
from tlpipe.scoring.floor import round_off
from tlpipe.scoring.indices import angle_between, described, from_vectors


def indices(control: xr.Dataset, perturbed: xr.Dataset, estimate: xr.Dataset) -> xr.Dataset:
    norm, precision, units = measures(control)
    X, Y, every = control["state"].values, perturbed["state"].values, control.steps_per_output
    # A linear model with a longer step may have only some of the control's times.
    times = control.indexes["lead_time"].get_indexer(estimate["lead_time"], method="nearest")
    increments = estimate["increment"].to_numpy()

    def at(row: int, time: int) -> dict[str, Array]:
        x, guess = Y[time] - X[time], increments[:, row]
        return from_vectors(norm, x, guess) | {
            "error_angle": angle_between(norm, x, x - guess),
            "round_off": round_off(precision * norm(X[time]), time * every),
        }

    rows = [at(row, time) for row, time in enumerate(times)]
    found = {name: np.stack([row[name] for row in rows], axis=-2) for name in rows[0]}
    variables = described(estimate["increment"].dims[:-1], found, units)
    result = estimate.drop_vars("increment").assign(variables)
    return result.drop_attrs(deep=False).assign_attrs(title=f"Indices. {estimate.attrs['title']}")
