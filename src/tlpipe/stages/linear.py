"""Single linear integrations of the difference between two runs."""

from typing import Literal

import numpy as np
import xarray as xr

from tlpipe.methods.linearization import Linearization
from tlpipe.stages import runs


def linear(
    control: xr.Dataset,
    perturbed: xr.Dataset,
    about: Literal["control", "midpoint"],
    direction: Literal["forward", "inverse", "round trip"] = "forward",
) -> xr.Dataset:
    X, Y = runs.from_dataset(control), runs.from_dataset(perturbed)
    M = Linearization(X, Y if about == "midpoint" else None)
    with np.errstate(over="ignore", invalid="ignore"):
        if direction == "inverse":
            x = M.inverse(Y.states[-1] - X.states[-1])
        else:
            x = M.tangent(Y.states[0] - X.states[0])
        if direction == "round trip":
            x = M.inverse(x[-1])
    title = f"Tangent linear model about the {about}: {direction}"
    return runs.increments_dataset(X, x[None], title, backward=direction != "forward")
