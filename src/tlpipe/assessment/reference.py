"""What all sizes of perturbation share: the members' starts and directions, and two runs.

The control run does not depend on the size, and the standard linear run is proportional to it. So
both are made once and stored, unless they would be too large. Then each size makes them again.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from tlpipe.assessment.timing import untimed_profile
from tlpipe.datasets import runs
from tlpipe.datasets.directions import perturbations
from tlpipe.datasets.seeds import generators
from tlpipe.derivatives.trial_states import nan_on_failure, own_function
from tlpipe.methods.scales import spread, unequal_spreads
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import Model, operator_of, scheme_of, space_of
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.resumable import resumable
from tlpipe.plan.workload import is_stored
from tlpipe.storage import cf

OVERFLOW = 1e100  # beyond this a run is lost, since its norm would soon be infinite


class ReferenceStep(NamedTuple):
    """Each array is (member, state)."""

    stages: list[Array]  # the control's states within the step; the first is that at its start
    after: Array
    standard: Array  # the standard linear run of size 1, at the start of the step


def reference(control: xr.Dataset, seed: int, experiment: str, **direction: Any) -> xr.Dataset:
    """`direction` is as `perturbations` takes it. By default it is random."""
    run = runs.from_dataset(control)
    model, units, X, (norm, basis) = run.model, run.model.units, run.states[0], spread(run)
    rngs = generators(seed, experiment, "perturbation", control["member"].values)
    x, states = perturbations(control, run, rngs, norm, **direction), ("member", "component")
    measured = measured_variables(model)
    about = {"long_name": "norm of a perturbation of size 1", "units": units.norm, "basis": basis}
    if left_out := [name for name in space_of(model).parts if name not in measured]:
        about["left_out"] = ", ".join(left_out)
    data = xr.Dataset(
        {
            "start": cf.variable(states, X, units.state_name, units.state),
            "direction": cf.variable(states, x, "perturbation of size 1", units.state),
            "spread": cf.variable((), norm, **about),
            "time_step": cf.variable((), model.dt / units.time_scale, "time step", units.time),
            "precision": cf.variable(
                (), operator_of(model).precision(), "relative noise of the model's results"
            ),
            "difference_error": cf.variable(
                (),
                operator_of(model).tangent_error(),
                "relative error of a tangent by finite differences",
            ),
        },
        {
            "member": control["member"],
            "variable_name": cf.variable("variable", list(measured), "variable"),
        },
        {
            "title": "What all sizes of perturbation share",
            "model": control.attrs["model"],
            "steps": run.steps,
            "notes": "\n".join(operator_of(model).notes),
            "warnings": "\n".join(operator_of(model).warnings),
            "mixed_units": _mixed_units(run),
        },
    )
    profile = untimed_profile(model)
    if not is_stored(profile, len(X), run.steps):
        return data
    # Row n holds step n - 1: its later stages, and the control and the standard run after it.
    history = np.zeros((run.steps + 2, profile.stages + 1, *X.shape))
    history[0, -2:] = X, x
    with np.errstate(all="ignore"):
        for n in resumable(history):
            at_stages, after = nonlinear_step(model, history[n - 1, -2])
            standard = _standard_step(model, at_stages, history[n - 1, -1])
            history[n] = *at_stages[1:], after, standard
    meaning = "a step's later stages, then the control and the standard run after it"
    return data.assign(history=cf.variable(("step", "stage", *states), history, meaning))


def reference_steps(model: Model, shared: xr.Dataset) -> Iterator[ReferenceStep]:
    """Each step of the window, and one beyond it, for the members of this part of `reference`."""
    if "history" in shared:
        for last, row in pairwise(shared["history"].values):
            yield ReferenceStep([last[-2], *row[:-2]], row[-2], last[-1])
        return
    X, x = shared["start"].values, shared["direction"].values
    for _ in range(shared.attrs["steps"] + 1):
        stages, X = nonlinear_step(model, X)
        yield ReferenceStep(stages, X, x)
        x = _standard_step(model, stages, x)


def measured_variables(model: Model) -> dict[str, slice]:
    """All but those whose scale is zero."""
    places, scale = space_of(model).parts.items(), space_of(model).scale
    return {name: at for name, at in places if scale is None or scale[at].any()}


def nonlinear_step(model: Model, X: Array) -> tuple[list[Array], Array]:
    """The states at each stage and after the step. A member that blows up is NaN from then on."""
    stages = []

    def record(_: int, stage: Array) -> Array:
        stages.append(stage)
        return call_unless_lost(model, own_function(model), stage)

    return stages, mark_lost(scheme_of(model).advance(record, X))


def mark_lost(states: Array) -> Array:
    """Set each state that has overflowed, or holds a NaN, to NaN throughout."""
    states[~(abs(states).max(axis=-1) < OVERFLOW)] = np.nan
    return states


def call_unless_lost(model: Model, function: Callable[..., Array], *arrays: Array) -> Array:
    """Call it on (member, state) arrays, with NaN for members that are lost or that it refuses."""
    is_alive = ~np.isnan(sum(array[:, 0] for array in arrays))
    if is_alive.all():
        return np.array(nan_on_failure(function)(*arrays))
    result = np.full(arrays[0].shape, np.nan)
    if is_alive.any():
        rows = np.flatnonzero(is_alive)
        if operator_of(model).takes_batches:  # JAX would compile again for each length of batch
            rows = np.resize(rows, len(is_alive))
        result[rows] = nan_on_failure(function)(*(array[rows] for array in arrays))
    return result


def _standard_step(model: Model, stages: list[Array], x: Array) -> Array:
    def tangent(stage: int, x: Array) -> Array:
        return call_unless_lost(model, model.tangent, stages[stage], x)

    return mark_lost(scheme_of(model).advance(tangent, x))


def _mixed_units(run: Trajectory) -> str:
    """A warning, if some variables would swamp the others."""
    parts = unequal_spreads(run) if space_of(run.model).scale is None else {}
    if not parts:
        return ""
    spreads = " and ".join(f"{value:.2g} in {name}" for name, value in parts.items())
    return (
        f"The variables' spreads differ by orders of magnitude: {spreads}. Unless the model's own "
        "norm and perturbations allow for that, the large one alone is measured and the small one "
        "is swamped. Give their typical sizes as `scale` in the model file."
    )
