"""The variables that start with standard_, iterated_ and quadrature_, which are released names.

They restate the common scores in their own words: see "Released names" in docs/assessment.md.
"""

import numpy as np
import xarray as xr

from tlpipe.assessment.sweep import is_noisy, run_rows
from tlpipe.scoring.floor import is_round_off
from tlpipe.scoring.regimes import (
    AMPLITUDE,
    FACTOR,
    Criterion,
    by_similarity,
    find_regime,
    first_crossing,
)
from tlpipe.storage import cf

KINDS = {  # by prefix: the kind of run, and the dimension that counts its runs
    "standard": ("standard", "run"),
    "iterated": ("relinearized", "iteration"),
    "quadrature": ("quadrature", "points"),
}


def released_variables(
    shared: xr.Dataset, found: xr.Dataset, times: np.ndarray
) -> dict[str, xr.Variable]:
    """`found` has the results of `side_by_side` by size. The curves are kept at these steps."""
    # Here an estimate of zero has a similarity of zero, and not none.
    found = found.assign(similarity=found["similarity"].where(found["norm"] != 0, 0))
    ends = found["lost_at"].clip(max=found["blown_up_at"]).min("member")
    by_run = _curves(found.sel(step=times), ends)
    for name, criterion in ("regime", by_similarity()), ("amplitude_regime", AMPLITUDE):
        endings = [
            _ending(shared, found.isel(size=size), run, criterion, ends.item(size, run))
            for size, run in np.ndindex(ends.shape)
        ]
        duration, at_least, cause = (np.reshape(c, ends.shape) for c in zip(*endings, strict=True))
        step, unit = float(shared["time_step"]), shared["time_step"].units
        meaning = "duration; inf if beyond the window, NaN if unknown"
        by_run[name] = cf.variable(ends.dims, duration * step, meaning, unit)
        by_run[f"{name}_at_least"] = cf.variable(
            ends.dims, at_least * step, "its lower bound", unit
        )
        by_run[f"{name}_ended_by"] = cf.variable(ends.dims, cause, "what ended it")
    by_run["amplitude_regime"].attrs["factor"] = FACTOR

    variables, rows = {}, run_rows(found)
    for prefix, (kind, dim) in KINDS.items():
        for name, v in by_run.items():
            dims = ["size", dim, *("lead_time" if d == "step" else d for d in v.dims[2:])]
            named = xr.Variable(dims, v.values[:, rows[kind]], v.attrs)
            variables[f"{prefix}_{name}"] = named.isel(run=0, missing_dims="ignore")
    return variables


def _curves(found: xr.Dataset, ends: xr.DataArray) -> dict[str, xr.Variable]:
    """The mean and the range over the members that are above the floor, until any is lost."""
    curves = {}
    is_scored = (found["step"] < ends) & ~is_round_off(found["true_norm"], found["round_off"])
    for name in "similarity", "amplitude", "relative_error", "variable_similarity":
        values = found[name].where(is_scored)
        statistics = {name: (values.mean("member"), "mean")}
        if name == "amplitude":
            statistics[name] = xr.ufuncs.exp(xr.ufuncs.log(values).mean("member")), "mean"
        if name != "variable_similarity":
            statistics[f"{name}_min"] = values.min("member"), "least"
            statistics[f"{name}_max"] = values.max("member"), "largest"
        for key, (curve, word) in statistics.items():
            curves[key] = cf.variable(curve.dims, curve.values, f"{word} {found[name].long_name}")
    return curves


def _ending(
    shared: xr.Dataset, found: xr.Dataset, run: int, criterion: Criterion, lost_at: float
) -> tuple[float, float, str]:
    """In steps, the duration and its lower bound; and the cause."""
    scores = found.isel(run=run).rename(step="lead_time")
    regime = find_regime(scores, criterion)
    if regime.ended_by in (criterion.ended_by, "first_interval"):
        margin = criterion.margin(scores[criterion.variable].values.T)
        crossing = first_crossing(margin, found["step"].values)
        cause = "threshold" if regime.at_least else "first_step"
        if is_noisy(found, shared, crossing):
            return np.nan, regime.at_least, "noise"
        return crossing, regime.at_least, cause
    if regime.ended_by == "overflow":
        return lost_at, lost_at, "overflow"
    if regime.ended_by == "window":
        return np.inf, regime.at_least, "window"
    return np.nan, regime.at_least, "no_increment" if regime.ended_by == "no_increment" else "noise"
