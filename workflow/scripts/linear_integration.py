"""Single linear integrations of the difference between two runs."""

from typing import Any, Literal

import numpy as np
import xarray as xr

from tlpipe.datasets import runs
from tlpipe.datasets.linear_runs import trajectories
from tlpipe.job.script import Snakemake, run
from tlpipe.methods.linearization import Linearization


def linear(
    control: xr.Dataset,
    perturbed: xr.Dataset,
    about: Literal["control", "midpoint"],
    inverse: bool = False,
    round_trip: bool = False,
    **linear_model: Any,
) -> xr.Dataset:
    direction = "inverse" if inverse else "round trip" if round_trip else "forward"
    X, Y = trajectories(control, perturbed, **linear_model)
    M = Linearization(X, Y if about == "midpoint" else None)
    with np.errstate(over="ignore", invalid="ignore"):
        if inverse:
            x = M.inverse(Y.states[-1] - X.states[-1])
        else:
            x = M.tangent(Y.states[0] - X.states[0])
        if round_trip:
            x = M.inverse(x[-1])
    title = f"Tangent linear model about the {about}: {direction}"
    return runs.increments_dataset(X, x[None], title, backward=direction != "forward")


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, linear)
