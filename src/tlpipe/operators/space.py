"""What the values of a flat array mean: their names, their sizes, and how they are measured."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from tlpipe.errors import InputError
from tlpipe.numerics.arrays import Array, as_states, dot
from tlpipe.numerics.weights import diagonal

if TYPE_CHECKING:
    import xarray as xr


class Space:
    """By default one unnamed part, in which every value is free, with the Euclidean product."""

    carried = 0  # values at the end, such as a clock, that have no derivative
    scale: Array | None = None  # each value's typical size, if it was given
    weights: Array | None = None  # the w of inner(x, y) = Σ w x y, if that is how it is defined

    def __init__(self, size: int, inner: Callable[[Array, Array], Array] | None = None) -> None:
        self.size, self.is_euclidean = size, inner is None
        self.inner = inner or (lambda x, y: dot(x, y)[..., 0][()])

    @cached_property
    def is_free(self) -> np.ndarray:
        """For each value, whether it has a derivative. What is carried along and land have none."""
        return np.arange(self.size) < self.size - self.carried

    @property
    def parts(self) -> dict[str, slice]:
        """The variables by name, less what is carried along."""
        return {"state": slice(0, self.size - self.carried)}

    def component(self, index: int) -> str:
        """How a message names one value."""
        return f"component {index}"

    def to_dataset(self, X: Array, dims: Sequence[str] = ()) -> "xr.Dataset":
        """The variables by name, with NaN over land. `dims` names the leading axes of X."""
        import xarray as xr

        return xr.Dataset({"state": ((*dims, "component"), as_states(X, self.size))})

    def from_dataset(self, data: "xr.Dataset", t: ArrayLike = 0.0) -> Array:
        """The (member, state) array of the variables by name, which may lack `member`."""
        if "state" not in data:
            raise InputError("There is no variable 'state'. Give state(member, component).")
        state = data["state"].transpose("member", ..., missing_dims="ignore")
        return as_states(state, self.size).reshape(-1, self.size)

    def norm(self, x: Array) -> Array:
        return np.sqrt(self.inner(x, x))

    def perturbation(self, rng: np.random.Generator, X: Array, norm: float) -> Array:
        """A random perturbation of X with this norm. Whatever perturbs a known state uses this."""
        x = rng.standard_normal(self.size) * self.is_free
        x = x if self.scale is None else x * self.scale
        return norm * x / self.norm(x)

    def matrix(self) -> Array:
        """W with inner(x, y) = x · W y; just its diagonal if the product is Euclidean."""
        if self.is_euclidean:
            return np.ones(self.size)
        identity = np.eye(self.size)
        return np.array([self.inner(row, identity) for row in identity])

    def diagonal(self, most: float = np.inf) -> Array | None:
        """The w with inner(x, y) = Σ w x y, if it can be found in so many calls."""
        return diagonal(self.inner, self.size, self.parts.values(), np.finfo(float).eps, most)
