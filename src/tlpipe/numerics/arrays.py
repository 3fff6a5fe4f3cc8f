"""The array convention: float64, the state on the last axis, any leading axes being members."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tlpipe.errors import InputError

Array: TypeAlias = NDArray[np.float64]


def as_states(values: ArrayLike, size: int) -> Array:
    """Check that the last axis is a state of this size."""
    states = np.asarray(values, dtype=np.float64)
    if states.shape[-1:] != (size,):
        raise InputError(
            f"Got an array of shape {states.shape}, but this model's state has {size} values. "
            "Put the state on the last axis and any members before it."
        )
    return states


def as_numbers(values: ArrayLike, name: str) -> Array:
    """A copy, with NaN for what is masked."""
    try:
        return np.ma.filled(np.ma.array(values, dtype=np.float64, copy=True), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not an array of numbers. Give one.") from None


def as_finite(values: ArrayLike, name: str) -> Array:
    array = as_numbers(values, name)
    if missing := np.count_nonzero(~np.isfinite(array)):
        raise InputError(f"{name} has {missing} NaN or infinite values. Remove or replace them.")
    return array


def shown_precision(values: Array) -> float:
    """The epsilon of single precision if all these values fit in it, and else that of double."""
    values = values[np.isfinite(values)]
    with np.errstate(over="ignore"):
        # Round numbers fit in half precision too, and show nothing.
        is_single = (values == values.astype("f4")).all() and (values != values.astype("f2")).any()
    return float(np.finfo(np.float32 if is_single else np.float64).eps)


def dot(x: Array, y: Array) -> Array:
    """The Euclidean product for each member, with a last axis of one so that it scales states."""
    return np.multiply(x, y, order="C").sum(axis=-1, keepdims=True)  # the order fixes the rounding


def length(x: Array) -> Array:
    return np.sqrt(dot(x, x))


def as_rows(states: Array) -> Array:
    """As (member, state) in the one memory layout that kernels are compiled for."""
    return (states if states.flags.carray else states.copy()).reshape(-1, states.shape[-1])


def over_members(kernel: Callable[..., Array], constants: Any, size: int, *arrays: Array) -> Array:
    """Call a kernel that takes (member, state) arrays on arrays that broadcast together."""
    states = [as_states(array, size) for array in arrays]
    if states[0].shape != states[-1].shape:
        try:
            states = [view.copy() for view in np.broadcast_arrays(*states)]
        except ValueError:
            shapes = " and ".join(str(array.shape) for array in states)
            raise InputError(
                f"Arrays of shapes {shapes} hold different members. "
                "Give both the same leading axes, or ones that broadcast."
            ) from None
    result = kernel(constants, *map(as_rows, states))
    return result.reshape(states[0].shape[:-1] + result.shape[1:])


def batches(count: int, each: int, values: int = 2**17) -> list[slice]:
    """Slices of `count` items of `each` values, which take about so many values at a time."""
    length = max(1, values // each)
    return [slice(start, min(start + length, count)) for start in range(0, count, length)]
