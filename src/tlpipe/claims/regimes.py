"""The regimes that the publications quote. A claim is untested unless the similarity falls."""

import xarray as xr

from tlpipe.claims.values import UntestedError, at
from tlpipe.scoring.regimes import THRESHOLD, by_similarity, find_regime

WHY_NOT = {
    "window": f"it stays above {THRESHOLD} to the end.",
    "overflow": f"it diverges while above {THRESHOLD}.",
}


def regime(indices: xr.Dataset, iteration: int = 1, backward: bool = False) -> float:
    counted = str(indices["similarity"].dims[0])  # iteration, or quadrature points
    which = at(indices[counted], **{counted: iteration})
    found = find_regime(indices.sel({counted: which}), by_similarity(), backward)
    if found.ended_by != "similarity":
        reason = WHY_NOT.get(found.ended_by) or found.remark[0].lower() + found.remark[1:]
        raise UntestedError(f"With {counted} = {iteration} {reason}")
    return found.duration


def gain_per_iteration(indices: xr.Dataset, first: int = 1, last: int = 4) -> float:
    return (regime(indices, last) - regime(indices, first)) / (last - first)


def inverse_gain(standard: xr.Dataset, iterated: xr.Dataset) -> float:
    return regime(iterated, backward=True) - regime(standard, backward=True)
