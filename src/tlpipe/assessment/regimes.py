"""How long each kind of linear model holds, for each size of perturbation."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from tlpipe import cf
from tlpipe.assessment.side_by_side import run_side_by_side
from tlpipe.datasets import runs
from tlpipe.datasets.seeds import generators
from tlpipe.methods.scales import spread, unequal_spreads
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import Model
from tlpipe.numerics.arrays import Array
from tlpipe.scoring.regimes import THRESHOLD, first_crossing

FACTOR = 2  # by which the amplitude may be off
EXACT = 15  # times the usual round-off of one step: in double precision, 1e-14 of the state
INDICES = {
    "similarity": "similarity index",
    "amplitude": "norm of the estimate over that of the true increment",
    "relative_error": "norm of the error over that of the true increment",
}


def regimes(
    control: xr.Dataset,
    seed: int,
    experiment: str,
    sizes: list[float],
    every: int,
    iterations: int,
    points: int,
) -> xr.Dataset:
    """Every size has the same members, and each member one direction."""
    run = runs.from_dataset(control)
    model, units, X, (norm, basis) = run.model, run.model.units, run.states[0], spread(run)
    rngs = generators(seed, experiment, "perturbation", control["member"].values)
    x = np.array([model._perturbation(*pair, norm) for pair in zip(rngs, X, strict=True)])
    variables = {
        name: place
        for name, place in model._variables().items()
        if model._scale is None or model._scale[place].any()
    }
    found = run_side_by_side(
        model, X, x, sizes, run.steps, every, iterations, points, [*variables.values()]
    )

    step = model.dt / units.time_scale
    time = np.arange(0, run.steps + 1, every, dtype=np.float64) * step
    blown_up_at = found["blown_up_at"].min(axis=1) * step
    data = xr.Dataset(
        {
            "spread": cf.variable(
                (), norm, "norm of a perturbation of size 1", units.norm, basis=basis
            ),
            "blown_up_at": cf.variable(
                "size", blown_up_at, "first blow-up; inf if none", units.time
            ),
            "blown_up": cf.variable(
                "size", np.int32(np.isfinite(found["blown_up_at"]).sum(axis=1)), "members blown up"
            ),
            **_single_steps(model, found),
        },
        {
            "size": cf.variable(
                "size", np.array(sizes, float), "perturbation norm over the spread"
            ),
            "lead_time": cf.variable("lead_time", time, "lead time", units.time),
            "iteration": cf.counter("iteration", iterations, "iteration", 1),
            "points": cf.counter("points", points, "quadrature points", 1),
            "variable_name": cf.variable("variable", list(variables), "variable"),
        },
        {"title": "Regimes of the linear models", "members_per_size": len(X)},
    )
    ends = np.minimum(found["lost_at"].min(axis=1) * step, blown_up_at[:, None])
    curves = _curves(found, time, ends, units.time)
    kinds: dict[str, tuple[Any, list[str]]] = {
        "standard": (0, []),
        "iterated": (slice(1, 1 + iterations), ["iteration"]),
        "quadrature": (slice(1 + iterations, None), ["points"]),
    }
    for kind, (which, dims) in kinds.items():
        for name, v in curves.items():
            data[f"{kind}_{name}"] = ["size", *dims, *v.dims[2:]], v.values[:, which], v.attrs

    notes = [*_blow_ups(data), *_scales(run)]
    if notes:
        warnings.warn(" ".join(notes), stacklevel=2)
    if left_out := [name for name in model._variables() if name not in variables]:
        data["spread"].attrs["left_out"] = ", ".join(left_out)
    return data.assign_attrs(warnings="\n".join(notes))


def _curves(found: np.ndarray, time: Array, ends: Array, unit: str) -> dict[str, xr.Variable]:
    """Over members, as (size, run, ...). A curve ends when any member overflows."""
    dims, is_over, curves = ("size", "run", "lead_time"), time >= ends[..., None], {}
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        for name, meaning in INDICES.items():
            values = np.where(is_over[:, None], np.nan, found[name])
            mean = np.nanmean(values, axis=1)
            if name == "amplitude":
                mean = np.exp(np.nanmean(np.log(values), axis=1))
            curves[name] = cf.variable(dims, mean, f"mean {meaning}")
            curves[f"{name}_min"] = cf.variable(dims, np.nanmin(values, axis=1), f"least {meaning}")
            curves[f"{name}_max"] = cf.variable(
                dims, np.nanmax(values, axis=1), f"largest {meaning}"
            )
        mean = np.where(is_over[..., None], np.nan, np.nanmean(found["by_variable"], axis=1))
        curves["variable_similarity"] = cf.variable((*dims, "variable"), mean, "mean similarity")
        margins = {
            "regime": curves["similarity"].values - THRESHOLD,
            "amplitude_regime": np.log(FACTOR) - abs(np.log(curves["amplitude"].values)),
        }
    for name, margin in margins.items():
        duration = np.minimum(np.apply_along_axis(first_crossing, -1, margin, time), ends)
        curves[name] = cf.variable(dims[:2], duration, "duration; inf if beyond the window", unit)
    curves["amplitude_regime"].attrs["factor"] = FACTOR
    return curves


def _single_steps(model: Model, found: np.ndarray) -> dict[str, xr.Variable]:
    """What quadrature does to the error of one step, which no growth has yet amplified."""
    state, increment, errors = found["state_norm"], found["increment_norm"], found["step_error"]
    noise = 3 * model._precision * state
    if "tangent" in model._lacks:
        noise = noise + 100 * model._precision ** (2 / 3) * increment
    # A run on its way to infinity would decide everything.
    is_sound = np.isinf(found["blown_up_at"])[..., None]
    is_sound = (
        is_sound & np.isfinite(errors).all(axis=-1) & np.isfinite(found["jump_error"]).all(axis=-1)
    )

    def pooled(norms: Array) -> Array:
        """For each size, the root sum of squares of these norms over those of the increments."""
        shares = np.where(is_sound & (increment > 100 * noise), norms / increment, 0)
        return np.sqrt((shares**2).sum(axis=(1, 2)))

    with np.errstate(all="ignore"):
        largest = np.fmax.reduce(errors[is_sound][:, 1:], initial=np.nan)
        standard, floor = pooled(errors[..., 0]), pooled(noise)
        standard[standard <= 3 * floor] = np.nan
        stays, unsettled = map(pooled, np.moveaxis(found["jump_error"], -1, 0))
        jumps = np.sqrt(np.maximum(stays**2 - unsettled**2 - floor**2, 0)) / standard
        left = np.transpose([pooled(e) / standard for e in np.moveaxis(errors[..., 1:], -1, 0)])
        relative = largest / state[is_sound].max(initial=0)
    exact = np.flatnonzero(largest < EXACT * noise[is_sound].max(initial=0))
    least = exact[0] + 1 if exact.size else 0
    return {
        "quadrature_error": cf.variable("points", relative, "largest relative error of one step"),
        "least_exact_points": cf.variable((), np.int32(least), "fewest exact; 0 if none"),
        "bilinear": cf.variable((), np.int8(least == 1), "1 if one point is exact"),
        "error_removed": cf.variable(
            ("size", "points"), 1 - left, "share of one step's error that quadrature removes"
        ),
        "error_from_jumps": cf.variable("size", jumps, "share of it that no quadrature removes"),
    }


def _blow_ups(data: xr.Dataset) -> list[str]:
    blown = data.isel(size=data["blown_up"] > 0)
    columns = (blown[name].values for name in ("size", "blown_up", "blown_up_at"))
    cases = [
        f"{size:g} ({count} of {data.members_per_size} members, from t = {time:.3g})"
        for size, count, time in zip(*columns, strict=True)
    ]
    text = f"Perturbed runs blew up, or left the model's bounds, at size {'; '.join(cases)}."
    return [f"{text} The control runs did not."] if cases else []


def _scales(run: Trajectory) -> list[str]:
    parts = unequal_spreads(run) if run.model._scale is None else {}
    spreads = " and ".join(f"{value:.2g} in {name}" for name, value in parts.items())
    text = (
        f"The variables' spreads differ by orders of magnitude: {spreads}. Unless the model's own "
        "norm and perturbations allow for that, the large one alone is measured and the small one "
        "is swamped. Give their typical sizes as `scale` in the model file."
    )
    return [text] if parts else []
