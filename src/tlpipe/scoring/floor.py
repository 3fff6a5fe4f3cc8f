"""The noise floor: how small a true increment may be before its direction means nothing."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tlpipe.numerics.arrays import Array

MARGIN = 10  # round-off turns an increment that is this many times its size by 6 degrees at most


def round_off(rounding: ArrayLike, steps: ArrayLike) -> Array:
    """The norm of the increment that round-off alone would make after so many steps.

    `rounding` is that of one state: its norm times its precision. Each step rounds once more, and
    the errors add up as a random walk.
    """
    return np.asarray(rounding) * np.sqrt(1 + np.asarray(steps, float))


def is_round_off(true_norm: Any, round_off: Any) -> Any:
    """Where the true increment is too small to be scored. It takes arrays of NumPy or xarray."""
    return true_norm <= MARGIN * round_off
