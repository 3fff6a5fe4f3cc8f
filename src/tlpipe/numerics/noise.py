"""The noise in a function's results, after Moré and Wild (2011), SIAM J. Sci. Comput. 33, 1292.

Along a short line a smooth function is a polynomial, and what a fit of degree five leaves over (its
sixth differences) is noise. But on too long a line curvature and kinks are left over too, and on
too short a line coarse numbers do not change at all. So the line is shortened until the scatter
stops falling: only noise is the same on two lines of very different lengths.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tlpipe.numerics.arrays import Array, batches

EPSILON = float(np.finfo(np.float64).eps)

# Uneven, since the rounding errors of evenly spaced values can lie on a straight line. None is at
# the state itself, which may sit on a kink.
POINTS = np.array([0.09, 0.19, 0.32, 0.41, 0.55, 0.66, 0.76, 0.91, 1.0])
DEGREE = 5
# In units of each value's scale. The longest spans many spacings of half precision.
LENGTHS = 0.25 / 8.0 ** np.arange(7)
# On a line an eighth as long, what a kink leaves falls by 8 or more, and curvature by far more.
LEVELLED = 2.5
ROUND_OFF = 4 * EPSILON  # a scatter that no shorter line can better
# Jumps at random places change a function by about 8 times their scatter. A term in half precision
# changes by about 80 times its own.
RANDOM_JUMPS = 25


@dataclass(frozen=True, eq=False)
class Noise:
    absolute: Array  # the standard deviation in each value of the result
    relative: float  # on a par with the machine epsilon, which is the least that it can be

    def with_values(self, absolute: Array, size: Array) -> "Noise":
        """With this noise wherever it is larger, in values of this size."""
        relative = (absolute / np.fmax(size, absolute))[absolute > 0].max(initial=self.relative)
        return Noise(np.fmax(self.absolute, absolute), float(relative))


def measure_noise(f: Callable[[Array], Array], states: Array, scale: Array) -> Noise:
    """The noise of f near these (sample, state) states, whose values have this typical spread.

    f takes (member, state) arrays, and may return NaN. A value whose scale is zero is not moved.
    Three states are enough to outvote one that lies near a jump. For each of them, f gets nine
    members on each line, and two to four lines are usual.
    """
    rng = np.random.default_rng(0)
    with np.errstate(all="ignore"):
        longer, size = _scatter(f, states, LENGTHS[0] * scale, rng)
        noise, is_known = longer, longer <= ROUND_OFF * size
        for length in LENGTHS[1:]:
            if is_known.all():
                break
            scatter, shorter_size = _scatter(f, states, length * scale, rng)
            size = np.where(np.isfinite(size), size, shorter_size)
            has_levelled = np.isfinite(longer) & (LEVELLED * scatter >= longer)
            # If the shorter line scatters far more, it has met a jump.
            level = np.minimum(np.maximum(longer, scatter), LEVELLED * longer)
            noise = np.where(is_known, noise, np.where(has_levelled, level, scatter))
            is_known = is_known | has_levelled | (scatter <= ROUND_OFF * size)
            longer = scatter
        noise = np.where(np.isfinite(noise), noise, 0.0)
        is_coarse = noise > EPSILON**0.5 * size
        if is_coarse.any() and _is_from_switches(f, states, scale, noise * is_coarse, rng):
            noise = np.minimum(noise, _scatter(f, states, LENGTHS[-1] * scale, rng)[0])
        shares = (noise / size)[(noise > 0) & (size > 0)]
    # The upper quartile heeds a coarse variable among fine ones, but not a stray value.
    relative = float(np.quantile(shares, 0.75)) if shares.size else 0.0
    return Noise(noise, relative if relative > ROUND_OFF else EPSILON)


def staircase_noise(f: Callable[[Array], Array], states: Array, scale: Array) -> Array:
    """The noise in each value of f that changes by jumps alone; zero in the others.

    This is for rounding so coarse that the lines of `measure_noise` meet too few jumps.
    """
    rng, values, moves = np.random.default_rng(0), [], []
    for X in states:
        line = _line(X, np.maximum(scale, abs(X)) * (scale > 0), rng)
        values.append(f(X + POINTS[:, None] * line))
        nudged = f(X + POINTS[:, None] * line + _line(X, LENGTHS[-1] * scale, rng))
        moves.append((abs(nudged - values[-1]) > 0).any(axis=0))
    is_flat = ~np.any(moves, axis=0)
    jumps = abs(np.diff(values, axis=1)).reshape(-1, len(is_flat))
    spacing = np.where(jumps > 0, jumps, np.inf).min(axis=0)
    has_jumps = is_flat & np.isfinite(spacing)
    if has_jumps.sum() > is_flat.sum() / 2:  # then the other flat ones have just not met theirs
        spacing[~has_jumps], has_jumps = np.median(spacing[has_jumps]), is_flat
    return np.where(has_jumps, spacing / np.sqrt(12), 0.0)  # the scatter that rounding leaves


def _scatter(
    f: Callable[[Array], Array], states: Array, reach: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """For each value of f, on a line from each state: the median scatter, and its size.

    Its size is its magnitude plus its change over one scale, as a tendency may be near zero.
    """
    basis = np.linalg.qr(np.vander(POINTS, DEGREE + 1), mode="complete")[0]
    beyond_the_fit = basis[:, DEGREE + 1 :].T
    scatters, sizes = [], []
    for X in states:
        line, rows = _line(X, reach, rng), batches(len(POINTS), len(X))  # to save memory
        values = np.concatenate([f(X + POINTS[row, None] * line) for row in rows])
        residuals = beyond_the_fit @ (values - values[0])
        scatters.append(np.sqrt(np.mean(residuals**2, axis=0)))
        sizes.append(abs(values).max(axis=0) + np.ptp(values, axis=0) / LENGTHS[0])
    scatter = np.median(np.nan_to_num(scatters, nan=np.inf, posinf=np.inf), axis=0)
    return scatter, np.fmax.reduce(sizes)


def _is_from_switches(
    f: Callable[[Array], Array], states: Array, scale: Array, noise: Array, rng: np.random.Generator
) -> bool:
    """Many on-off switches scatter the values as rounding does, but f is exact between them.

    There its slope accounts for its change along a line. A rounded term has no slope between its
    jumps, which make all of its change.
    """
    unexplained, nudge = [], LENGTHS[-1]
    where = np.array([0, 0.5 - nudge, 0.5 + nudge, 1])[:, None]
    for X in states:
        start, before, after, end = f(X + where * _line(X, LENGTHS[0] * scale, rng))[:, noise > 0]
        slope = np.where(after == before, np.inf, (after - before) / (2 * nudge))
        unexplained.append(abs(end - start - slope) / noise[noise > 0])
    return bool(np.median(unexplained) < RANDOM_JUMPS)


def _line(X: Array, reach: Array, rng: np.random.Generator) -> Array:
    """A random way from X. It leads away from zero, below which many quantities are not defined."""
    return np.where(X < 0, -reach, reach) * rng.uniform(0.3, 1, len(X))
