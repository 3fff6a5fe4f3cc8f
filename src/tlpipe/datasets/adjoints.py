"""The sensitivity, singular vectors and Lyapunov exponents of an experiment's stored runs."""

import json
import logging
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from tlpipe.datasets import runs
from tlpipe.datasets.linear_runs import trajectories
from tlpipe.datasets.seeds import generators
from tlpipe.datasets.start_files import read_mask, read_states
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.lyapunov import LyapunovSpectrum, spectrum_from
from tlpipe.methods.results import Labels
from tlpipe.methods.sensitivity import forecast_sensitivity
from tlpipe.methods.singular_vectors import (
    SingularVectors,
    attainable_tolerance,
    singular_vectors_of,
    stacked,
)
from tlpipe.methods.windows import member_run, window_about
from tlpipe.models.base import Model, Units, operator_of, space_of
from tlpipe.numerics.resumable import resumable
from tlpipe.operators.regions import final_root, initial_root, marked
from tlpipe.storage import cf

log = logging.getLogger(__name__)
Settings = dict[str, Any] | None


def sensitivity(
    control: xr.Dataset,
    perturbed: xr.Dataset,
    aspect: dict[str, Any],
    adjoint_runs: dict[str, dict[str, Any]],
    **linear_model: Any,
) -> xr.Dataset:
    """`aspect` is the section `sensitivity`, with its files as the plan has found them."""
    X, Y = trajectories(control, perturbed, **linear_model)
    options = with_files_read(aspect, X.model, list(control["member"].values))
    data = forecast_sensitivity(X, Y, runs=adjoint_runs, **options).to_xarray()
    return _like(control, data)


def singular_vectors(
    control: xr.Dataset,
    seed: int,
    experiment: str,
    steps: int,
    count: int,
    iterations: int,
    region: Settings,
    initial_norm: Settings,
    final_norm: Settings,
) -> xr.Dataset:
    """Those of each member's control run over its first so many steps."""
    run = runs.from_dataset(control)
    model, space, members = run.model, space_of(run.model), control.sizes["member"]
    region = with_files_read({"region": region}, model)["region"]
    S, C = initial_root(space, initial_norm), final_root(space, final_norm, region)
    tolerance = attainable_tolerance(operator_of(model))
    rngs = generators(seed, experiment, "singular vectors", control["member"].values)

    # A row for each member and vector: whether it converged, its value, and its two states.
    rows = np.zeros((1 + members, count, 2 + 2 * model.size))
    for i in resumable(rows):
        log.info(f"Member {i} of {members}.")
        one = member_run(run, i - 1, steps)
        window, options = window_about(Linearization(one)), (tolerance, rngs[i - 1], iterations)
        with np.errstate(over="ignore", invalid="ignore"):
            found = singular_vectors_of(window, one.states[0], count, S, C, None, *options)
        full = stacked([found], count)
        rows[i, :, 0] = found.converged
        rows[i, :, 1:] = np.c_[full.values[0], full.initial[0], full.evolved[0]]
    converged, values, initial, evolved = np.split(rows[1:], [1, 2, 2 + model.size], axis=-1)
    all_found = values[..., 0], initial, evolved, converged[:, 0, 0], operator_of(model)
    data, units = SingularVectors(*all_found).to_xarray(), model.units

    data.update(marked(space, final_norm, region))
    time = steps * model.dt / units.time_scale
    data["optimization_time"] = cf.variable((), time, "optimization time", units.time)
    flat = ("member", "flat_component"), initial[:, 0], "leading vector as a flat state"
    return _like(control, data.assign(leading_vector=cf.variable(*flat, units.state)))


def growth_rates(
    control: xr.Dataset, seed: int, experiment: str, count: int, steps: int, skipped: int
) -> xr.Dataset:
    """Each member's Lyapunov exponents in each piece of its run, from which `spectrum` is made."""
    run = runs.from_dataset(control)
    units, rngs = (
        run.model.units,
        generators(seed, experiment, "lyapunov", control["member"].values),
    )
    found = spectrum_from(run.model, run.states[0], rngs, count, steps, skipped)
    rates, durations = found.rates * units.time_scale, found.durations / units.time_scale
    dims, per_time = ("member", "piece", "vector"), cf.per_time(units.time)
    return xr.Dataset(
        {
            "rate": cf.variable(dims, rates, "growth rate of ln of the length, by QR", per_time),
            "duration": cf.variable("piece", durations, "length of the piece of time", units.time),
        },
        {"member": control["member"]},
        {"title": "Growth rates of orthonormal vectors", "free_values": found.size},
    )


def spectrum(rates: xr.Dataset) -> xr.Dataset:
    found = LyapunovSpectrum(rates["rate"].values, rates["duration"].values, rates.free_values)
    for warning in found.warnings:
        log.warning(warning)
    labels = Labels()
    labels.units = Units(time=rates["duration"].units)
    return found._labelled(labels).to_xarray()


def with_files_read(
    section: dict[str, Any], model: Model, members: Sequence[int] = (0,)
) -> dict[str, Any]:
    """The section with the contents of its files in their place: a mask, and `verifying`."""
    read = dict(section)
    if isinstance(file := (section.get("region") or {}).get("mask"), dict):
        read["region"] = section["region"] | {"mask": read_mask(space=space_of(model), **file)}
    if file := section.get("verifying"):
        read["verifying"] = read_states(model=model, members=members, **file)
    return read


def _like(control: xr.Dataset, data: xr.Dataset) -> xr.Dataset:
    """With the control's members, and for maps any coasts that its model was built with."""
    data = data.assign_coords(member=control["member"])
    if json.loads(control.attrs["model"])["name"] != "QG":
        return data
    credit = {key: control.attrs[key] for key in ("source", "license") if key in control.attrs}
    return data.assign(land_fraction=control["land_fraction"].variable).assign_attrs(credit)
