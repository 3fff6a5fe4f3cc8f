"""One row for each published claim: what we measure, and whether that agrees."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from tlpipe.scoring.values import UntestedError

JACKKNIFE_GROUPS = 10


def score(
    claim: dict[str, str],
    modified: bool,
    measure: Callable[..., float],
    arguments: dict[str, Any],
    is_mean: bool,
) -> dict[str, str]:
    row = {name: claim[name] for name in ("id", "source", "quantity", "published", "low", "high")}
    row |= {"measured": "", "standard_error": "", "verdict": "untested"}
    row["basis"] = "modified" if modified else claim["basis"]
    try:
        value = measure(**arguments)
    except UntestedError as untested:
        return row | {"note": str(untested)}

    error = standard_error(measure, arguments) if is_mean else None
    row |= {"measured": f"{value:.6g}", "standard_error": "" if error is None else f"{error:.2g}"}
    low, high = float(claim["low"]), float(claim["high"])
    if low <= value <= high:
        return row | {"verdict": "reproduced", "note": ""}

    gap = low - value if value < low else value - high
    note = f"{'Below' if value < low else 'Above'} the accepted range by {gap:.2g}"
    note += f", or {gap / error:.1f} standard errors." if error else "."
    reason = "The settings differ from the published ones." if modified else claim["caveat"]
    return row | {"verdict": "differs", "note": f"{note} {reason}".strip()}


def standard_error(measure: Callable[..., float], arguments: dict[str, Any]) -> float | None:
    """The sampling error of a measure, from leaving out groups of members in turn."""
    ensembles = {
        name: data
        for name, data in arguments.items()
        if isinstance(data, xr.Dataset) and data.sizes.get("member", 0) > 1
    }
    if not ensembles:
        return None
    members = np.arange(next(iter(ensembles.values())).sizes["member"])
    groups = min(JACKKNIFE_GROUPS, len(members))
    values = []
    for group in range(groups):
        rest = {
            name: data.isel(member=members % groups != group) for name, data in ensembles.items()
        }
        try:
            values.append(measure(**arguments | rest))
        except UntestedError:
            return None
    return float(np.sqrt((groups - 1) * np.var(values)))
