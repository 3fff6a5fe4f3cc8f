"""How long a linear model holds: until the mean similarity first falls below 0.7."""

import numpy as np
import xarray as xr

from tlpipe.scoring.values import UntestedError, at

THRESHOLD = 0.7


def regime(indices: xr.Dataset, iteration: int = 1, backward: bool = False) -> float:
    """The duration, interpolated linearly between the stored times."""
    run = str(indices["similarity"].dims[0])  # iteration, or quadrature points
    curve = at(indices["similarity"], **{run: iteration}).mean("member", skipna=False)
    if backward:
        curve = curve[::-1]
    similarity, time = curve.to_numpy(), curve["lead_time"].to_numpy()
    ended = np.flatnonzero(~(similarity >= THRESHOLD))
    if not ended.size:
        raise UntestedError(f"With {run} = {iteration} it stays above {THRESHOLD} to the end.")
    around = [ended[0], ended[0] - 1]
    if np.isnan(similarity[ended[0]]):
        raise UntestedError(f"With {run} = {iteration} it diverges while above {THRESHOLD}.")
    return float(abs(np.interp(THRESHOLD, similarity[around], time[around]) - time[0]))


def gain_per_iteration(indices: xr.Dataset, first: int = 1, last: int = 4) -> float:
    return (regime(indices, last) - regime(indices, first)) / (last - first)


def inverse_gain(standard: xr.Dataset, iterated: xr.Dataset) -> float:
    return regime(iterated, backward=True) - regime(standard, backward=True)
