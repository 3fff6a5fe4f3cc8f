"""The two nonlinear runs, made ready for a linear run about them."""

import math
from typing import Any

import xarray as xr

from tlpipe.datasets import runs
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.linear_model import with_linear_model
from tlpipe.models.whole_step import WholeStep


def trajectories(
    control: xr.Dataset,
    perturbed: xr.Dataset,
    linear_model: dict[str, Any] | None = None,
    linear_data: xr.Dataset | None = None,
    per_step: bool = False,
) -> tuple[Trajectory, Trajectory]:
    """The control and the perturbed run, with the model whose tangent the linear run is to use.

    A `linear_model` may have a longer step. Only the stored times on which it lands are kept.
    `per_step` linearizes once a step, and not at every stage.
    """
    run = runs.from_dataset(control)
    model = runs.build_model(linear_model, linear_data) if linear_model else run.model
    if per_step:
        model = WholeStep(model)
    if linear_model:
        model = with_linear_model(run.model, model)
    substeps = round(model.dt / run.model.dt)
    common = math.lcm(run.every, substeps)
    X, Y = (
        Trajectory(model, data["state"].to_numpy()[:: common // run.every], common // substeps)
        for data in (control, perturbed)
    )
    return X, Y
