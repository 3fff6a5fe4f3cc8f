"""A claim's row of the scorecard: what we measure, and how well that agrees."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from tlpipe.claims.published import printed_number, rounds_to_print, why_not_counted
from tlpipe.claims.values import Remarked, UntestedError
from tlpipe.scoring.sampling import jackknife

OTHER_SETTINGS = "The settings differ from the published ones."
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
    """`claim` is a row of published.csv. Only a mean over members has a standard error."""
    if modified:  # the reasons that are on record hold for the published settings
        claim = claim | {"basis": "modified", "caveat": OTHER_SETTINGS, "borderline": ""}
    row = {name: claim.get(name, "") for name in COLUMNS}
    results, beside = dict(results), ""
    if (other := results.pop("beside", None)) is not None:
        (argument,) = results
        beside = _beside(claim, measure, argument, other)
    try:
        value = measure(**results)
    except UntestedError as untested:
        note = _joined(str(untested), beside, why_not_counted(claim))
        return row | {"verdict": "untested", "note": note}

    error = standard_error(measure, results) if is_mean else None
    inside = _is_inside(claim, value)
    agrees = agreement(claim, value, error or 0.0, inside)
    note = _joined(
        "" if inside else _distance_outside(claim, value, error),
        _borderline(claim, value, error),
        "" if inside else claim["caveat"],
        _papers_spread(claim, value) if agrees == "as printed" else "",
        _remark(value),
        beside,
        why_not_counted(claim),
    )
    return row | {
        "measured": f"{value:.6g}",
        "standard_error": "" if error is None else f"{error:.2g}",
        "verdict": "reproduced" if inside else "differs",
        "note": note,
        "agreement": agrees,
    }


def agreement(claim: dict[str, str], value: float, error: float, inside: bool) -> str:
    """Whether the value matches the print, given the paper's precision and our sampling error."""
    printed = printed_number(claim)
    if printed is None:
        return "as printed" if inside else "outside"
    precision = max(printed.half_unit, float(claim["plus_minus"] or 0))
    if printed.is_within(precision + 2 * error, of=value):
        return "as printed"
    return "in range" if inside else "outside"


def standard_error(measure: Callable[..., float], arguments: dict[str, xr.Dataset]) -> float | None:
    """The sampling error of a measure, if it rests on several members and none is indispensable."""
    ensembles = {name: data for name, data in arguments.items() if data.sizes.get("member", 0) > 1}

    def of(members: np.ndarray) -> float:
        try:
            return measure(**arguments | {k: v.isel(member=members) for k, v in ensembles.items()})
        except UntestedError:
            return np.nan

    error = jackknife(of, next((data.sizes["member"] for data in ensembles.values()), 0))
    return None if np.isnan(error) else error


def _is_inside(claim: dict[str, str], value: float) -> bool:
    return float(claim["low"]) <= value <= float(claim["high"])


def _remark(value: float) -> str:
    return value.remark if isinstance(value, Remarked) else ""


def _beside(
    claim: dict[str, str], measure: Callable[..., float], argument: str, other: xr.Dataset
) -> str:
    """The value on other data, which its attribute `series` names. No verdict rests on it."""
    try:
        value = measure(**{argument: other})
    except UntestedError:
        value = np.nan
    if np.isnan(value):
        return f"The {other.attrs['series']} gives no value."
    where = "inside" if _is_inside(claim, value) else "outside"
    words = f"The {other.attrs['series']} gives {value:.3g}, which is {where} the range."
    return _joined(words, _remark(value))


def _distance_outside(claim: dict[str, str], value: float, error: float | None) -> str:
    low, high = float(claim["low"]), float(claim["high"])
    side, gap = ("Below", low - value) if value < low else ("Above", value - high)
    in_errors = f", or {gap / error:.1f} standard errors" if error else ""
    return f"{side} the accepted range by {gap:.2g}{in_errors}."


def _borderline(claim: dict[str, str], value: float, error: float | None) -> str:
    low, high = float(claim["low"]), float(claim["high"])
    # No share or similarity can pass a lower limit of 0, or an upper one of 1.
    limits = [low] * (low != 0) + [high] * (high != 1)
    if error and any(abs(value - limit) < 2 * error for limit in limits):
        return "Borderline: a limit is within two standard errors."
    return f"Borderline: {claim['borderline']}" if claim["borderline"] else ""


def _papers_spread(claim: dict[str, str], value: float) -> str:
    """The paper's ± has no column, yet it can make a distant value `as printed`."""
    if not claim["plus_minus"] or rounds_to_print(claim, value):
        return ""
    return f"It does not match every published digit, but the paper gives ± {claim['plus_minus']}."


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
