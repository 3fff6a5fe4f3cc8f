"""Leaving out the cases of a batch that need no more work."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tlpipe.numerics.arrays import Array

Mask: TypeAlias = NDArray[np.bool_]  # one entry for each case


def only(kept: Mask, *things: Any) -> tuple[Any, ...]:
    """Each of `things` for the cases that are kept, which then lie along one axis.

    An array has the cases on its first axes, and anything else needs a method `_only(kept)`.
    If every case is kept, nothing is copied or reshaped.
    """
    if kept.all():
        return things
    return tuple(a[kept] if isinstance(a, np.ndarray) else a._only(kept) for a in things)


def states_of(kept: Mask, states: Array) -> Array:
    """The same for an array (..., cases, state), in the memory order that kernels need."""
    flat = states.reshape(*states.shape[: -kept.ndim - 1], kept.size, states.shape[-1])
    return flat.take(np.flatnonzero(kept), axis=-2)
