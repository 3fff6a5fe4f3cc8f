"""Calling a function on states that a test has made up, and that may be out of its bounds."""

from collections.abc import Callable

import numpy as np

from tlpipe.models.base import Model, own_functions
from tlpipe.numerics.arrays import Array


def own_function(model: Model) -> Callable[[Array], Array]:
    """The model's tendency, or else its step: that of which `tangent` is the derivative."""
    function: Callable[[Array], Array] = own_functions(model)[0]
    return function


def nan_on_failure(f: Callable[..., Array], size: int | None = None) -> Callable[..., Array]:
    """f, with NaN for just those members that it refuses. It gives `size` values, or a state."""

    def attempt(*arrays: Array) -> Array:
        try:
            return f(*arrays)
        except (ArithmeticError, ValueError):
            if arrays[0].ndim == 1:
                return np.full(size or len(arrays[0]), np.nan)
            return np.array([attempt(*rows) for rows in zip(*arrays, strict=True)])

    return attempt
