"""Single linear integrations of the difference between two runs."""

from typing import Literal

import numpy as np
import xarray as xr

from tlpipe.datasets import runs
from tlpipe.job.script import Snakemake, run
from tlpipe.methods.linearization import Linearization


def linear(
    control: xr.Dataset,
    perturbed: xr.Dataset,
    about: Literal["control", "midpoint"],
    inverse: bool = False,
    round_trip: bool = False,
) -> xr.Dataset:
    direction = "inverse" if inverse else "round trip" if round_trip else "forward"
    X, Y = runs.from_dataset(control), runs.from_dataset(perturbed)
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
