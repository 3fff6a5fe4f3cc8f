"""The wavenumber up to which a tangent linear model is tolerable."""

import numpy as np

from tlpipe.numerics.arrays import Array

TOLERABLE = 0.25


def first_rise(error: Array, wavenumber: Array) -> float:
    """Where the relative error first rises through the tolerable value, or NaN."""
    first = int(np.argmax(error >= TOLERABLE))
    around = slice(first - 1, first + 1)
    return float(np.interp(TOLERABLE, error[around], wavenumber[around])) if first else np.nan
