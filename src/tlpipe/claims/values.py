"""Picking values out of results."""

from typing import Self

import numpy as np
import xarray as xr


class UntestedError(Exception):
    """The results do not hold what a claim is about. The message says why."""


class Remarked(float):
    """A measured value, with words for its note."""

    remark: str

    def __new__(cls, value: float, remark: str) -> Self:
        self = super().__new__(cls, value)
        self.remark = remark
        return self


def at(data: xr.DataArray, **where: float) -> xr.DataArray:
    for name, value in where.items():
        found = np.flatnonzero(np.isclose(data[name], value))
        if not found.size:
            raise UntestedError(f"The run holds no {name.replace('_', ' ')} {value:g}.")
        data = data.isel({name: found[0]})
    return data


def mean(data: xr.Dataset, variable: str, scale: float = 1.0, **where: float) -> float:
    """The mean over all that `where` leaves open."""
    return scale * float(complete(at(data[variable], **where)).mean())


def complete(values: xr.DataArray) -> xr.DataArray:
    """Refuse values with gaps, since a mean of the surviving members would flatter the method."""
    if lost := int((~np.isfinite(values)).sum()):
        raise UntestedError(f"A run diverged or vanished, leaving {lost} of {values.size} empty.")
    return values
