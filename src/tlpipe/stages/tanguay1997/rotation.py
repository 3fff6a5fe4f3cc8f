"""Solid-body rotation. `model` holds the fields of a `Rotation`."""

from typing import Any

import numpy as np
import xarray as xr

from tlpipe import cf
from tlpipe.advection.rotation import Rotation, field
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.trajectory import Trajectory
from tlpipe.stages.tanguay1997 import layout

ORDERS = [0, 1, 2, 4]


def control(model: dict[str, Any], schemes: list[str]) -> xr.Dataset:
    """The run, beside the true solution and its derivatives."""
    case = Rotation(**model)
    exact = np.stack([case.exact(hours, ORDERS) for hours in (0, case.steps)], axis=1)
    name = "derivative of the true solution along the flow, per radian of rotation"
    return _run(model, schemes, "Control run").assign(
        exact=cf.variable(("order", *layout.FIELDS[1:]), exact, name),
        order=cf.variable("order", np.array(ORDERS, np.int32), "order of the derivative"),
    )


def perturbed(control: xr.Dataset, d_omega: float) -> xr.Dataset:
    model = layout.model_of(control)
    model["omega"] += d_omega
    return _run(model, layout.schemes_of(control), "Perturbed run")


def linear(control: xr.Dataset, perturbed: xr.Dataset) -> xr.Dataset:
    increments = []
    for i in range(control.sizes["scheme"]):
        X, Y = _trajectory(control, i), _trajectory(perturbed, i)
        increments.append(field(Linearization(X).tangent(Y.states[0] - X.states[0])))
    return layout.linear_run(increments, control)


def _run(model: dict[str, Any], schemes: list[str], title: str) -> xr.Dataset:
    tracer = [field(Rotation(**model).run(scheme).states) for scheme in schemes]
    return layout.nonlinear_run(tracer, model, schemes, title)


def _trajectory(run: xr.Dataset, scheme: int) -> Trajectory:
    case = Rotation(**layout.model_of(run))
    states = np.array([np.append(F, case.omega) for F in run["tracer"][scheme].values])
    return Trajectory(case.model(layout.schemes_of(run)[scheme]), states, every=case.steps)
