"""What finite differences at many step sizes can tell of a derivative, component by component."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tlpipe.numerics.arrays import Array

RATIO = 4  # between one step size and the next
FEWEST_STEPS, MOST_STEPS = 4, 13  # the last of 13 is the square root of double precision
SAFETY = 10  # in standard deviations of noise, of which an estimate may be 3 times too low
DISAGREEMENT = 3  # how many times their own disagreement differences may be off


def step_sizes(noise: float) -> Array:
    """From a quarter of each value's scale, down to where this relative noise is 3% of a step."""
    count = np.clip(-np.log(30 * noise + 1e-300) / np.log(RATIO), FEWEST_STEPS, MOST_STEPS)
    return np.asarray(float(RATIO) ** -np.arange(1, int(count) + 1), float)


@dataclass(frozen=True, eq=False)
class Differences:
    """One-sided differences along one direction, as (step size, component)."""

    steps: Array
    forward: Array
    backward: Array
    noise: Array  # in each component of the function

    def of(self, components: slice) -> "Differences":
        sides = self.forward[:, components], self.backward[:, components]
        return Differences(self.steps, *sides, self.noise[components])

    @cached_property
    def centred(self) -> Array:
        return (self.forward + self.backward) / 2

    @cached_property
    def gap(self) -> Array:
        """Between the sides. It shrinks with the step where the function is smooth."""
        return (self.forward - self.backward) / 2

    @cached_property
    def rounding(self) -> Array:
        """What the function's noise leaves in a difference."""
        return self.noise / self.steps[:, None]

    @cached_property
    def margins(self) -> Array:
        """How far each centred difference may be from the derivative.

        That shows in its disagreement with both neighbours, so the first and last are unbounded.
        """
        kinks = abs(without_curvature(self.gap[:-1], self.gap[1:]))
        pairs = np.maximum(abs(np.diff(self.centred, axis=0)), kinks)
        margins = np.full(self.centred.shape, np.inf)
        margins[1:-1] = DISAGREEMENT * np.maximum(pairs[:-1], pairs[1:])
        return _nan_as_infinity(margins + SAFETY * self.rounding)

    def distance(self, found: Array) -> Array:
        """How near to these values two neighbouring step sizes come, other than by noise."""
        misses = _nan_as_infinity(np.maximum(abs(self.centred - found), self.rounding))
        return np.maximum(misses[:-1], misses[1:]).min(axis=0)

    def refute(self, found: Array, negligible: Array) -> np.ndarray:
        """For each step size and component: do the differences agree, and not with this value?"""
        misses = abs(self.centred - found)
        # Steps too small to set off an inner iteration agree too, on a value that is not the
        # derivative. So only those count that come about as near as any.
        is_near = misses <= RATIO * self.distance(found)
        return is_near & (misses > self.margins + negligible)

    def has_kink(self, negligible: Array) -> np.ndarray:
        """Do the two sides disagree, or is one not finite, however small the step?"""
        gap, least = abs(self.gap), SAFETY * self.rounding + negligible
        sizes, components = np.arange(len(gap))[:, None], np.arange(gap.shape[1])
        last = np.where(gap > least, sizes, 0).max(axis=0)  # the smallest step that shows a gap
        gaps = self.gap[np.maximum(last + np.arange(-3, 1)[:, None], 0), components]
        # From one step size to the next, curvature's gap falls to a quarter, and that of noise or
        # a jump grows fourfold. A kink's stays. The others can feign that, but not three times.
        ratios, short = gaps[1:] / gaps[:-1], abs(gaps[-1])
        stays = ((ratios > 1 / 2) & (ratios < 2)).all(axis=0)
        jumps = (ratios[-1] >= 2) & (short > SAFETY * least[last, components])
        # A gap that should still show at the next step, and does not, is from a kink further off.
        next_least = np.vstack([least[1:], np.full_like(least[0], np.inf)])[last, components]
        lasts = (last >= 3) & (short / 2 < next_least)
        return (lasts & (stays | jumps)) | ~np.isfinite(gap[-1])


def without_curvature(gap: Array, gap_at_next_step: Array) -> Array:
    """The gap between the sides, extrapolated to a step of zero."""
    return (RATIO * gap_at_next_step - gap) / (RATIO - 1)


def _nan_as_infinity(values: Array) -> Array:
    return np.where(np.isnan(values), np.inf, values)
