"""How long a linear model holds: until the mean similarity first falls below 0.7."""

import numpy as np
import xarray as xr

from tlpipe.scoring.values import UntestedError, at

THRESHOLD = 0.7


def first_crossing(margin: np.ndarray, time: np.ndarray) -> float:
    """When the margin first falls below zero, interpolated linearly; infinite if it never does.

    NaN is no fall. The caller must decide what a curve with gaps can show.
    """
    below = np.flatnonzero(margin < 0)
    if not below.size:
        return np.inf
    around = [below[0], max(below[0] - 1, 0)]
    if not np.isfinite(margin[around]).all():
        return float(time[below[0]])
    return float(np.interp(0, margin[around], time[around]))


def regime(indices: xr.Dataset, iteration: int = 1, backward: bool = False) -> float:
    """The duration, interpolated linearly between the stored times."""
    run = str(indices["similarity"].dims[0])  # iteration, or quadrature points
    curve = at(indices["similarity"], **{run: iteration}).mean("member", skipna=False)
    if backward:
        curve = curve[::-1]
    margin, time = curve.to_numpy() - THRESHOLD, curve["lead_time"].to_numpy()
    elapsed = abs(time - time[0])
    duration = first_crossing(margin, elapsed)
    if np.isnan(margin[elapsed <= duration]).any():
        raise UntestedError(f"With {run} = {iteration} it diverges while above {THRESHOLD}.")
    if np.isinf(duration):
        raise UntestedError(f"With {run} = {iteration} it stays above {THRESHOLD} to the end.")
    return duration


def gain_per_iteration(indices: xr.Dataset, first: int = 1, last: int = 4) -> float:
    return (regime(indices, last) - regime(indices, first)) / (last - first)


def inverse_gain(standard: xr.Dataset, iterated: xr.Dataset) -> float:
    return regime(iterated, backward=True) - regime(standard, backward=True)
