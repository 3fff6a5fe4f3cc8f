"""How long each kind of linear model holds, from the members' indices at each size."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from tlpipe.assessment.single_steps import single_steps
from tlpipe.numerics.arrays import Array
from tlpipe.scoring.regimes import THRESHOLD, first_crossing
from tlpipe.storage import cf

FACTOR = 2  # by which the amplitude may be off
# A regime ends when the error is about as large as the increment. If by then the bound on the
# noise has grown to this share of it, noise may be what ended the regime.
NOISY = 0.5


class Ending(NamedTuple):
    """Of one regime, in steps. docs/assessment.md lists the causes."""

    duration: float  # infinite if it outlasts the window, and NaN if it is unknown
    at_least: float
    cause: str


def regimes(shared: xr.Dataset, sizes: list[xr.Dataset], every: int) -> xr.Dataset:
    """From `reference` and, for each size, `side_by_side`. It makes no call of the model."""
    values = np.array([one.attrs["size"] for one in sizes], float)
    found = xr.concat(sizes, "size").assign_coords(size=values)
    step, unit = float(shared["time_step"]), shared["time_step"].units
    points = found.sizes["rule"] - 1
    iterations = found.sizes["run"] - 1 - points
    times = np.arange(0, shared.attrs["steps"] + 1, every)
    blown_up_at = found["blown_up_at"].values
    data = xr.Dataset(
        {
            "spread": shared["spread"],
            "time_step": shared["time_step"],
            "precision": shared["precision"],
            "blown_up_at": cf.variable(
                "size", blown_up_at.min(axis=1) * step, "first blow-up; inf if none", unit
            ),
            "blown_up": cf.variable(
                "size", np.int32(np.isfinite(blown_up_at).sum(axis=1)), "members blown up"
            ),
            **single_steps(found, float(shared["precision"]), float(shared["difference_error"])),
        },
        {
            "size": cf.variable("size", values, "perturbation norm over the spread"),
            "lead_time": cf.variable("lead_time", times * step, "lead time", unit),
            "iteration": cf.counter("iteration", iterations, "iteration", 1),
            "points": cf.counter("points", points, "quadrature points", 1),
            "variable_name": shared["variable_name"],
        },
        {"title": "Regimes of the linear models", "members_per_size": found.sizes["member"]},
    )

    # A run ends, for all members, when one of them overflows or blows up.
    ends = found["lost_at"].clip(max=found["blown_up_at"]).min("member")
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of all-NaN means
        curves = _curves(found, ends)
        by_run = _durations(found, curves, ends.values, _noise_share(found, shared), step, unit)
    by_run |= {
        name: curve.sel(step=times).rename(step="lead_time").variable
        for name, curve in curves.items()
    }
    kinds: dict[str, tuple[Any, list[str]]] = {
        "standard": (0, []),
        "iterated": (slice(1, 1 + iterations), ["iteration"]),
        "quadrature": (slice(1 + iterations, None), ["points"]),
    }
    for kind, (runs, dims) in kinds.items():
        for name, v in by_run.items():
            data[f"{kind}_{name}"] = ["size", *dims, *v.dims[2:]], v.values[:, runs], v.attrs

    new = list(filter(None, [_blow_ups(data), shared.attrs["mixed_units"]]))
    if new:
        warnings.warn(" ".join(new), stacklevel=2)
    return data.assign_attrs(
        notes=shared.attrs["notes"],
        warnings="\n".join([*shared.attrs["warnings"].splitlines(), *new]),
    )


def _curves(found: xr.Dataset, ends: xr.DataArray) -> dict[str, xr.DataArray]:
    """The mean and the range over the members, as (size, run, step, ...)."""
    curves = {}
    for name in "similarity", "amplitude", "relative_error", "variable_similarity":
        values = found[name].where(found["step"] < ends)
        mean = values.mean("member")
        if name == "amplitude":
            mean = xr.ufuncs.exp(xr.ufuncs.log(values).mean("member"))
        statistics = {name: (mean, "mean")}
        if name != "variable_similarity":
            statistics[f"{name}_min"] = values.min("member"), "least"
            statistics[f"{name}_max"] = values.max("member"), "largest"
        for key, (curve, word) in statistics.items():
            curves[key] = curve.assign_attrs(long_name=f"{word} {found[name].long_name}", units="1")
    return curves


def _noise_share(found: xr.Dataset, shared: xr.Dataset) -> Array:
    """A bound on all the noise so far, over the true increment, as (size, step).

    Each step adds noise of its own, which then grows as the standard linear run does.
    """
    added = np.hypot(
        float(shared["precision"]) * found["control_norm"].values,
        float(shared["difference_error"]) * found["true_norm"].values,
    )
    growth = found["standard_norm"].values
    steps = np.diff(found["step"], prepend=0)
    grown = growth * np.sqrt(np.nancumsum(steps * (added / growth) ** 2, axis=-1))
    return np.asarray(np.nanmedian(grown / found["true_norm"].values, axis=1))


def _durations(
    found: xr.Dataset,
    curves: dict[str, xr.DataArray],
    ends: Array,
    noise: Array,
    step: float,
    unit: str,
) -> dict[str, xr.Variable]:
    """The regimes in pattern and in amplitude, as (size, run)."""
    steps, dims, variables = found["step"].values.astype(float), ("size", "run"), {}
    is_zero = (found["true_norm"] == 0).all("member").values
    margins = {
        "regime": curves["similarity"].values - THRESHOLD,
        "amplitude_regime": np.log(FACTOR) - abs(np.log(curves["amplitude"].values)),
    }
    for name, margin in margins.items():
        endings = [
            _ending(margin[size, run], steps, ends.item(size, run), noise[size], is_zero[size])
            for size, run in np.ndindex(ends.shape)
        ]
        duration, at_least, cause = (
            np.reshape(column, ends.shape) for column in zip(*endings, strict=True)
        )
        meaning = "duration; inf if beyond the window, NaN if unknown"
        variables[name] = cf.variable(dims, duration * step, meaning, unit)
        variables[f"{name}_at_least"] = cf.variable(dims, at_least * step, "its lower bound", unit)
        variables[f"{name}_ended_by"] = cf.variable(dims, cause, "what ended it")
    variables["amplitude_regime"].attrs["factor"] = FACTOR
    return variables


def _ending(margin: Array, steps: Array, lost_at: float, noise: Array, is_zero: Array) -> Ending:
    """The margin is NaN from `lost_at` on, and wherever every member's increment is only noise."""
    missing = np.flatnonzero(np.isnan(margin))
    known = missing[0] if missing.size else len(steps)
    crossing = first_crossing(margin[:known], steps[:known])
    if crossing < np.inf:
        if np.interp(np.ceil(crossing), steps, noise) > NOISY:
            return Ending(np.nan, crossing if crossing > 1 else 0, "noise")
        if crossing <= 1:
            return Ending(crossing, 0, "first_step")
        return Ending(crossing, crossing, "threshold")
    if not missing.size:
        return Ending(np.inf, steps[-1], "window")
    if lost_at <= steps[known]:
        return Ending(lost_at, lost_at, "overflow")
    return Ending(np.nan, steps[max(known - 1, 0)], "no_increment" if is_zero[known] else "noise")


def _blow_ups(data: xr.Dataset) -> str:
    """A warning, if there were any."""
    blown = data.isel(size=data["blown_up"] > 0)
    columns = (blown[name].values for name in ("size", "blown_up", "blown_up_at"))
    cases = "; ".join(
        f"{size:g} ({count} of {data.members_per_size} members, from t = {time:.3g})"
        for size, count, time in zip(*columns, strict=True)
    )
    text = f"Perturbed runs blew up, left the model's bounds or crashed it at size {cases}."
    return f"{text} The control runs did not." if cases else ""
