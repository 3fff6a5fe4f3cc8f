"""Columns of air, on which each physical process acts."""

from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tlpipe.models.primitive.space import Space
from tlpipe.numerics import air
from tlpipe.numerics.arrays import Array

Mask: TypeAlias = NDArray[np.bool]


@dataclass(frozen=True)
class Columns:
    """T and q are (level, column) from the top down, and `ps` is each surface pressure in Pa."""

    space: Space
    T: Array
    q: Array
    ps: Array

    @property
    def sigma(self) -> Array:
        return self.space.sigma[:, None].astype(self.T.dtype)

    @property
    def thickness(self) -> Array:
        """Each layer's share of the column's mass."""
        return self.space.thickness[:, None].astype(self.T.dtype)

    @property
    def p(self) -> Array:
        return self.sigma * self.ps

    @property
    def exner(self) -> Array:
        """T over the potential temperature, which is referred to the surface pressure."""
        return self.sigma**air.KAPPA

    @property
    def near_ground(self) -> Mask:
        """True for the layers of the lowest 50 hPa, and always for the last."""
        return self.space.near_ground[:, None]

    def mean(self, values: Array, layers: Mask) -> Array:
        """The mean by mass over the layers that are True, and 0 if none is."""
        mass = self.thickness * layers
        return (mass * values).sum(axis=0) / np.maximum(mass.sum(axis=0), 1e-12)

    def changed(self, T: Array | float = 0.0, q: Array | float = 0.0) -> Self:
        return replace(self, T=self.T + T, q=self.q + q)
