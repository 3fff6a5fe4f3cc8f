"""How each claim of chapter 4 is measured."""

from collections.abc import Callable
from functools import partial

import xarray as xr

from tlpipe.claims.regimes import gain_per_iteration, regime
from tlpipe.claims.values import at, complete, mean

FOUND = 0.01  # the relative error at which an increment counts as the true one
REMARK_WINDOW = 0.4


def error_ratio(indices: xr.Dataset, other: xr.Dataset, iteration: int, against: int) -> float:
    """Of the mean relative errors in the initial increment."""
    numerator = mean(indices, "relative_error", iteration=iteration)
    return numerator / mean(other, "relative_error", iteration=against)


def impact_error(impact: xr.Dataset, estimate: str) -> xr.DataArray:
    return abs(impact[estimate].sum("observation", skipna=False) / impact["change"] - 1)


def largest_impact_error(impact: xr.Dataset) -> float:
    """Over all members, forecast lengths and outer loops."""
    return float(complete(impact_error(impact, "exact")).max())


def found(exact: xr.Dataset) -> xr.DataArray:
    return exact["error"].isel(runs=-1, drop=True) < FOUND


def share_found(exact: xr.Dataset, solver: str) -> float:
    cases = at(found(exact), window=REMARK_WINDOW)
    return float(cases.isel(solver=cases["name"] == solver).mean())


MEASURES: dict[str, Callable[..., float]] = {
    "gq_standard_regime": regime,
    "gq_one_point_regime": regime,
    "gq_gain_per_point": gain_per_iteration,
    "gq_five_points": partial(mean, variable="similarity", points=5, lead_time=3),
    "var_fixed_stalls": partial(error_ratio, iteration=51, against=40),
    "var_merged_beats_fixed": partial(error_ratio, iteration=51, against=51),
    "var_merged_like_exact": partial(error_ratio, iteration=51, against=51),
    "var_impact_exact": largest_impact_error,
    "var_remark5_incremental": partial(share_found, solver="Incremental"),
    "var_remark5_fixed_point": partial(share_found, solver="Fixed point"),
}
