"""What the values of a flat array mean: their names, their sizes, and how they are measured."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from tlpipe.errors import InputError
from tlpipe.numerics.arrays import Array, as_states, dot
from tlpipe.numerics.weights import diagonal, square_root

if TYPE_CHECKING:
    import xarray as xr


class Space:
    """By default one unnamed part, in which every value is free, with the Euclidean product."""

    carried = 0  # values at the end, such as a clock, that have no derivative
    scale: Array | None = None  # each value's typical size, if it was given
    weights: Array | None = None  # the w of inner(x, y) = Σ w x y, if that is how it is defined
    norm_units = "1"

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

    # For regions and aspects. A space whose fields are not its flat values overrides these.

    def to_gradients(self, g: Array, dims: Sequence[str] = ()) -> "xr.Dataset":
        """A gradient by the flat values, as that by the fields: `from_dataset` transposed."""
        return self.to_dataset(g, dims)

    def from_gradients(self, fields: Mapping[str, Any], members: tuple[int, ...] = ()) -> Array:
        """A gradient by some fields, as that by the flat values: `to_dataset` transposed."""
        flat = np.zeros((*members, self.size))
        for name, field in fields.items():
            values = np.ascontiguousarray(field, np.result_type(field, float))
            flat[..., self.parts[name]] = values.reshape(*members, -1).view(float)
        return flat

    def root(self, shares: Mapping[str, Array]) -> Any:
        """C, such that |C x| is the norm in which each value of a field counts by its share."""
        flat = np.zeros(self.size)
        for name, share in shares.items():
            part = flat[self.parts[name]]
            part[:] = np.repeat(share, part.size // share.size)  # a complex number is two values
        return square_root(self.weighted_matrix(flat))[0]

    def weighted_matrix(self, shares: Array) -> Array:
        """As `matrix`, for the norm in which each flat value counts by its share."""
        W, shares = self.matrix() if self.weights is None else self.weights, shares * self.is_free
        return W * shares if W.ndim == 1 else W * np.sqrt(np.outer(shares, shares))

    def mask(self, name: str) -> "xr.DataArray | xr.Dataset":
        """The field that a region names, or one for each variable."""
        fields = self.to_dataset(np.zeros(self.size))
        if name not in fields.coords:
            raise InputError(
                f"There is no mask {name!r}. Name one that exists, or give ranges of coordinates."
            )
        return fields[name]

    def aspect(self, name: str) -> tuple[Callable[[Array], Array], Callable[[Array], Array]] | None:
        """The function of a state that a user has given this name, and its gradient."""
        return None
