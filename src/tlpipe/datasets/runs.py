"""How a model and its runs are laid out in a dataset."""

import json
from importlib import import_module
from typing import Any

import xarray as xr

from tlpipe.errors import InputError
from tlpipe.methods.divergence import mark_divergence
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import Model
from tlpipe.numerics.arrays import Array
from tlpipe.storage import cf

STATES = ("lead_time", "member", "component")


def build_model(spec: dict[str, Any], data: xr.Dataset | None) -> Model:
    """The model whose class spec["name"] names, with the other entries as its arguments."""
    # Stored results call a user's file "UserModel".
    name = "stored_model" if spec["name"] == "UserModel" else spec["name"]
    kind = getattr(import_module(_module_of(spec["name"])), name)
    parameters = {key: value for key, value in spec.items() if key != "name"}
    model: Model = (
        kind.from_dataset(data, **parameters)
        if hasattr(kind, "from_dataset")
        else kind(**parameters)
    )
    return model


def _module_of(class_name: str) -> str:
    """Modules are named by strings here, since a stamp covers all that a script imports.

    The plan adds the model's own module to the stamp, so a result depends on no other model.
    """
    if class_name == "UserModel":
        return "tlpipe.models.user.loading"
    if class_name in import_module("tlpipe.models").__all__:
        return "tlpipe.models"  # which spares most jobs the import of the config
    module: str | None = import_module("tlpipe.config.built_in_models").module_of(class_name)
    if module is None:
        raise InputError(f"This tlpipe has no model {class_name}. Upgrade tlpipe.")
    return module


def to_dataset(run: Trajectory, spec: dict[str, Any], data: xr.Dataset | None) -> xr.Dataset:
    """A run together with its model's parameters and fields, so that the file stands alone."""
    units = run.model.units
    dataset = xr.Dataset(
        {"state": cf.variable(STATES, run.states, units.state_name, units.state)},
        coordinates(run),
        {"model": json.dumps(spec), "steps_per_output": run.every},
    )
    if data is None:
        return dataset
    credit = {key: data.attrs[key] for key in ("source", "license") if key in data.attrs}
    return dataset.assign(data.data_vars).assign_attrs(credit)


def from_dataset(dataset: xr.Dataset) -> Trajectory:
    model = build_model(json.loads(dataset.attrs["model"]), dataset)
    return Trajectory(model, dataset["state"].to_numpy(), int(dataset.attrs["steps_per_output"]))


def coordinates(run: Trajectory) -> dict[str, xr.Variable]:
    units = run.model.units
    return {
        "lead_time": cf.variable(
            "lead_time", run.times / units.time_scale, "lead time", units.time
        ),
        "member": cf.counter("member", run.states.shape[1], "ensemble member"),
    }


def increments_dataset(
    run: Trajectory, increments: Array, title: str, backward: bool = False
) -> xr.Dataset:
    """Estimates of the increment, as (iteration, time, member, state), with any divergence."""
    units = run.model.units
    diverged_at = mark_divergence(run, increments, backward) / units.time_scale
    return xr.Dataset(
        {
            "increment": cf.variable(
                ("iteration", *STATES), increments, f"increment of {units.state_name}", units.state
            ),
            "diverged_at": cf.variable(
                ("iteration", "member"), diverged_at, "lead time of overflow, if any", units.time
            ),
        },
        {"iteration": cf.counter("iteration", len(increments), "iteration", 1), **coordinates(run)},
        {"title": title},
    )
