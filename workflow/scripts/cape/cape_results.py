"""Picking things out of a series or a case, for the claims and the figures alike."""

import numpy as np
import xarray as xr

from tlpipe.claims.values import UntestedError

NORMS = "TE", "CAPE", "SCAPE"
PERIODS = "episode", "quiet spell", "most humidity", "least humidity"  # the summer's, from 1
EPISODE = 1
NO_CAPE = "No column of the box has CAPE."


def dates(data: xr.Dataset) -> np.ndarray:
    return np.datetime64("1970-01-01", "s") + np.round(3600 * data["time"].values).astype("m8[s]")


def is_summer(data: xr.Dataset) -> bool:
    return data.attrs.get("series") == "simulated summer"


def of_norm(data: xr.Dataset, norm: str) -> xr.Dataset:
    return data.isel(norm=NORMS.index(norm))


def with_vectors(series: xr.Dataset, norm: str) -> xr.Dataset:
    """That norm's part of a series, at the times that have any of its vectors."""
    data = of_norm(series, norm)
    if not data["vectors"].any():
        raise UntestedError(NO_CAPE)
    return data.isel(time=data["vectors"].to_numpy() > 0)
