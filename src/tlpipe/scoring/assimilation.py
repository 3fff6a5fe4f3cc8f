"""Claims about 4D-Var."""

import xarray as xr

from tlpipe.scoring.values import complete, mean


def error_ratio(indices: xr.Dataset, other: xr.Dataset, iteration: int, against: int) -> float:
    """Of the mean relative errors in the initial increment."""
    numerator = mean(indices, "relative_error", iteration=iteration)
    return numerator / mean(other, "relative_error", iteration=against)


def impact_error(impact: xr.Dataset, estimate: str) -> xr.DataArray:
    return abs(impact[estimate].sum("observation", skipna=False) / impact["change"] - 1)


def largest_impact_error(impact: xr.Dataset) -> float:
    """Over all members, forecast lengths and outer loops."""
    return float(complete(impact_error(impact, "exact")).max())
