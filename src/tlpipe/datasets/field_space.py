"""The space of plain xarray fields, for what has no model behind it, such as a program's files."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from tlpipe.models.user.space import LayoutSpace
from tlpipe.models.user.state import Layout
from tlpipe.numerics.arrays import Array


class FieldSpace(LayoutSpace):
    """The variables of `example`, in which NaN is land, with the inner product Σ w x y.

    `weights` has each variable's w, as what broadcasts with it. By default all are 1. A region may
    name any of `masks`.
    """

    weights: Array

    def __init__(
        self,
        example: xr.Dataset,
        weights: Mapping[str, Any] | None = None,
        masks: Mapping[str, xr.DataArray] | None = None,
    ) -> None:
        super().__init__(Layout(example.astype(float)))
        self._masks = masks or {}
        given = self.is_free * 1.0 if weights is None else self.layout.per_value(weights)
        self.weights = self._weights = given
        self._is_all_free = False  # so that the product always takes the weights

    def matrix(self) -> Array:
        return self.weights

    def mask(self, name: str) -> xr.DataArray | xr.Dataset:
        return self._masks[name] if name in self._masks else super().mask(name)
