"""Calling a model on states that a test has made up, and that may be out of its bounds."""

from collections.abc import Callable

import numpy as np

from tlpipe.models.base import Model, TendencyModel
from tlpipe.numerics.arrays import Array


def own_function(model: Model) -> Callable[[Array], Array]:
    """That of which `tangent` is the derivative."""
    return model.tendency if isinstance(model, TendencyModel) else model.step


def nan_on_failure(f: Callable[..., Array]) -> Callable[..., Array]:
    """f, with NaN for just those members that it refuses."""

    def attempt(*arrays: Array) -> Array:
        try:
            return f(*arrays)
        except (ArithmeticError, ValueError):
            if arrays[0].ndim == 1:
                return np.nan * arrays[0]
            return np.array([attempt(*rows) for rows in zip(*arrays, strict=True)])

    return attempt
