"""A claim's row of the scorecard: what we measure, and how well that agrees."""

from collections.abc import Callable
from decimal import Decimal, InvalidOperation

import numpy as np
import xarray as xr

from tlpipe.scoring.values import Remarked, UntestedError

JACKKNIFE_GROUPS = 10
COLUMNS = (
    *("id", "source", "quantity", "published", "low", "high"),
    *("measured", "standard_error", "verdict", "basis", "note", "agreement"),
)


def score(
    claim: dict[str, str],
    modified: bool,
    measure: Callable[..., float],
    results: dict[str, xr.Dataset],
    is_mean: bool,
) -> dict[str, str]:
    row = {name: claim.get(name, "") for name in COLUMNS}
    row["basis"] = "modified" if modified else claim["basis"]
    try:
        value = measure(**results)
    except UntestedError as untested:
        return row | {"verdict": "untested", "note": str(untested)}

    error = standard_error(measure, results) if is_mean else None
    low, high = float(claim["low"]), float(claim["high"])
    inside, gap = low <= value <= high, min(abs(value - low), abs(value - high))
    notes = []
    if not inside:
        side, errors = "Below" if value < low else "Above", error and gap / error
        distance = f"{gap:.2g}, or {errors:.1f} standard errors" if errors else f"{gap:.2g}"
        notes.append(f"{side} the accepted range by {distance}.")
    # No share or similarity can pass a lower limit of 0, or an upper one of 1.
    limits = [low] * (low != 0) + [high] * (high != 1)
    if error and any(abs(value - limit) < 2 * error for limit in limits):
        notes.append("Borderline: a limit is within two standard errors.")
    elif claim["borderline"] and not modified:
        notes.append(f"Borderline: {claim['borderline']}")
    if not inside:
        notes.append(
            "The settings differ from the published ones." if modified else claim["caveat"]
        )
    notes.append(value.remark if isinstance(value, Remarked) else "")
    return row | {
        "measured": f"{value:.6g}",
        "standard_error": "" if error is None else f"{error:.2g}",
        "verdict": "reproduced" if inside else "differs",
        "note": " ".join(filter(None, notes)),
        "agreement": agreement(claim, value, error or 0.0, inside),
    }


def agreement(claim: dict[str, str], value: float, error: float, inside: bool) -> str:
    """Whether we would have printed the same, given the paper's precision and our own."""
    try:
        printed = Decimal(claim["printed"] or claim["published"])  # the first keeps trailing zeros
    except InvalidOperation:
        printed = Decimal(0)
    if not printed:  # words, or a zero that means "exact" and not "below a half"
        return "as printed" if inside else "outside"
    half_unit = 0.5 * 10.0 ** int(printed.as_tuple().exponent)
    allowed = max(half_unit, float(claim["plus_minus"] or 0)) + 2 * error
    if abs(value - float(printed)) <= allowed * (1 + 1e-12):
        return "as printed"
    return "in range" if inside else "outside"


def standard_error(measure: Callable[..., float], arguments: dict[str, xr.Dataset]) -> float | None:
    """The sampling error of a measure, from leaving out groups of members in turn."""
    ensembles = {name: data for name, data in arguments.items() if data.sizes.get("member", 0) > 1}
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
