"""The control run of a hill, with each scheme."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

import advected_layout as layout
from advected_runs import CONTROL, carried, rotated
from tlpipe.advection.rotation import Rotation
from tlpipe.job.script import Snakemake, run
from tlpipe.storage import cf

ORDERS = [0, 1, 2, 4]


def in_rotation(model: dict[str, Any], schemes: list[str]) -> xr.Dataset:
    """The run, beside the true solution and its derivatives."""
    case = Rotation(**model)
    exact = np.stack([case.exact(hours, ORDERS) for hours in (0, case.steps)], axis=1)
    name = "derivative of the true solution along the flow, per radian of rotation"
    return rotated(model, schemes, "Control run").assign(
        exact=cf.variable(("order", *layout.FIELDS[1:]), exact, name),
        order=cf.variable("order", np.array(ORDERS, np.int32), "order of the derivative"),
    )


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, partial(carried, run=CONTROL) if snakemake.input.get("winds") else in_rotation)
