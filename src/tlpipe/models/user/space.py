"""The space of a user's state, or of an operator's input or output."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from tlpipe.models.user.state import Layout
from tlpipe.numerics.arrays import Array, as_states, dot
from tlpipe.operators.space import Space

if TYPE_CHECKING:
    import xarray as xr


class LayoutSpace(Space):
    """Each value counts in the inner product by the inverse square of any scale."""

    def __init__(self, layout: Layout, scale: Array | None = None) -> None:
        super().__init__(layout.size, self._product)
        self.layout, self.scale = layout, scale
        self.carried, self.is_free = layout.carried, layout.is_free
        self._is_all_free = bool(self.is_free.all())

    @property
    def parts(self) -> dict[str, slice]:
        return {leaf.name or "state": leaf.place for leaf in self.layout.variables}

    def component(self, index: int) -> str:
        return self.layout.component(int(index))

    def to_dataset(self, X: Array, dims: Sequence[str] = ()) -> "xr.Dataset":
        from tlpipe.models.user.fields import to_dataset

        return to_dataset(self.layout, as_states(X, self.size), dims)

    def from_dataset(self, data: "xr.Dataset", t: ArrayLike = 0.0) -> Array:
        from tlpipe.models.user.fields import from_dataset

        return from_dataset(self.layout, data)

    def free(self, x: Array) -> Array:
        """Zero on land, and for what is carried along."""
        return x if self._is_all_free else x * self.is_free

    def diagonal(self, most: float = np.inf) -> Array | None:
        return self._weights

    def _product(self, x: Array, y: Array) -> Array:
        is_plain = self.scale is None and self._is_all_free
        return dot(x if is_plain else self._weights * x, y)[..., 0][()]

    @cached_property
    def _weights(self) -> Array:
        scale = self.is_free * 1.0 if self.scale is None else self.scale
        return np.divide(1, scale**2, out=np.zeros(self.size), where=scale > 0)
