"""What finite differences can tell of a derivative, for each component on its own."""

from dataclasses import dataclass

import numpy as np

from tlpipe.numerics.arrays import Array

RATIO = 4  # between one step size and the next
SAFETY = 10  # how far beyond their own disagreement differences must be from a wrong value


def ladder(precision: float) -> Array:
    """Step sizes, from a quarter of each value's scale down to where round-off takes over."""
    return np.array([RATIO**-k for k in range(1, 14 if precision < 1e-10 else 9)])


@dataclass(frozen=True, eq=False)
class Differences:
    """Each array has one value for each component."""

    value: Array  # the derivative, where the differences agree best
    doubt: Array  # how well they agree there; infinite if none is finite
    miss: Array  # how near they come to the value in question
    refutes: np.ndarray  # they agree with each other, and not with that value


def compare(
    h: Array, forward: Array, backward: Array, round_off: Array, found: Array
) -> Differences:
    """Hold `found` against one-sided differences, given as (step size, component).

    Three neighbouring step sizes agree if their centred differences do, and if the gap between
    the two sides shrinks with the step. At a kink it does not.
    """
    centred, gap = (forward + backward) / 2, (forward - backward) / 2
    kink = (RATIO * gap[1:] - gap[:-1]) / (RATIO - 1)
    pairs = abs(np.diff(centred, axis=0)) + abs(kink) + round_off / h[1:, None]
    doubt, value = _or_infinite(np.maximum(pairs[:-1], pairs[1:])), centred[1:-1]
    misses = _or_infinite(abs(centred - found))
    miss = np.maximum(misses[:-1], misses[1:]).min(axis=0)
    # Steps too small to move an inner sum or solver agree too, on a wrong value. So only those
    # count that come about as near as any.
    counts = misses[1:-1] <= 4 * miss
    refuting = counts & (misses[1:-1] > SAFETY * doubt)
    refutes = refuting.any(axis=0)
    best = np.where(refuting | ~refutes, doubt, np.inf).argmin(axis=0), np.arange(len(found))
    return Differences(value[best], doubt[best], miss, refutes)


def _or_infinite(values: Array) -> Array:
    return np.where(np.isnan(values), np.inf, values)
