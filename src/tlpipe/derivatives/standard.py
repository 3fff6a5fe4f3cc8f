"""A function's finite differences, as the standard to which a claimed derivative is held."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from tlpipe.derivatives.differences import (
    RATIO,
    SAFETY,
    Differences,
    without_curvature,
)
from tlpipe.numerics.arrays import Array, batches, dot, length
from tlpipe.numerics.noise import EPSILON

UNDECIDED = 0.03  # differences that come no nearer to a value, and do not refute it, show nothing
UNUSUAL_GAP = 30  # times the usual gap between the sides: curvature varies less from state to state
# A limiter is linear across two random directions up to one time in three.
TRIALS = 12


@dataclass(frozen=True, eq=False)
class Directions:
    """Random perturbations on the scale of each value of the state."""

    scale: Array
    rng: np.random.Generator

    def signs(self, *members: int) -> Array:
        """Values of either sign, between 0.5 and 1.5 in size, so that none is left out."""
        u = self.rng.uniform(-1, 1, (*members, len(self.scale)))
        return u + np.copysign(0.5, u)

    def draw(self, *members: int) -> Array:
        return self.signs(*members) * self.scale

    def beside(self, X: Array, distance: float) -> Array:
        """A state off any kink: above all floors, or for a negative distance below all ceilings."""
        return X + distance * self.rng.uniform(0.1, 1, len(X)) * self.scale


@dataclass(frozen=True, eq=False)
class Finding:
    """What differences say of a claimed derivative at one state, for each component."""

    expected: Array
    found: Array
    miss: Array  # between the two; zero where nothing can be said
    is_off: np.ndarray
    has_kink: np.ndarray
    is_undecided: np.ndarray
    is_beside: np.ndarray  # the state is on a kink, and the values are from one close by

    @classmethod
    def without_faults(cls, expected: Array, found: Array) -> "Finding":
        none = np.zeros(len(found), bool)
        return cls(expected, found, np.nan_to_num(abs(expected - found)), none, none, none, none)


@dataclass(frozen=True, eq=False)
class Standard:
    """Each array has one value for each component of f, in its units."""

    f: Callable[[Array], Array]
    directions: Directions
    steps: Array
    size: Array  # of the derivative
    magnitude: Array  # of f where its noise was measured, or else of the derivative
    noise: Array
    negligible: Array  # a miss that is no fault, however well it is seen
    # What `calibrated` finds.
    best_step: float = np.nan
    resolution: Array = field(default_factory=lambda: np.zeros(0))  # the least miss that shows
    usual_gap: Array = field(default_factory=lambda: np.zeros(0))  # at the best step

    def differences(self, X: Array, x: Array) -> Differences:
        here = self.f(X)

        def one_sided(h: Array) -> Array:
            rows = batches(len(h), len(X))
            return np.concatenate([(self.f(X + h[row] * x) - here) / h[row] for row in rows])

        growth = np.fmax(1, abs(here) / self.magnitude)
        noise = np.fmax(self.noise * growth, EPSILON * abs(here))
        h = self.steps[:, None]
        return Differences(self.steps, one_sided(h), one_sided(-h), noise)

    def at_step(self, h: float, X: Array, x: Array, here: Array) -> tuple[Array, Array]:
        """The centred difference and the gap between the sides, where f(X) is `here`."""
        forward, backward = (self.f(X + h * x) - here) / h, (here - self.f(X - h * x)) / h
        return (forward + backward) / 2, (forward - backward) / 2

    def is_smooth(self, gap: Array) -> np.ndarray:
        return abs(gap) <= UNUSUAL_GAP * self.usual_gap + self.resolution

    def agrees(self, centred: Array, gap: Array, found: Array) -> np.ndarray:
        """Does the best step alone confirm these values?"""
        return (abs(centred - found) <= self.resolution / 2) & self.is_smooth(gap)

    def weighted(self, y: Array) -> "Standard":
        """The standard for the single number y · f, whose gradient an adjoint claims to be."""
        sizes = "size", "magnitude", "noise", "negligible", "resolution", "usual_gap"
        combined = {name: length(getattr(self, name) * y) for name in sizes}
        return replace(self, f=lambda X: dot(self.f(X), y), **combined)  # type: ignore[arg-type]

    def allowing(self, miss: float) -> "Standard":
        """For a claim that has this much noise of its own."""
        return replace(self, negligible=self.negligible + miss, resolution=self.resolution + miss)

    def examine(
        self, claim: Callable[[Array, Array], Array], X: Array, x: Array, found: Array, trials: int
    ) -> Finding:
        """Hold found = claim(X, x) against all step sizes; at a kink, also on either side."""
        here = self._examine_at(X, x, found, trials)
        unsettled, is_confirmed = here.has_kink | here.is_undecided, np.zeros(len(found), bool)
        expected, miss, is_beside = here.expected, here.miss, here.is_beside
        # Far enough that the best step seldom reaches back to the kink.
        distance = float(np.clip(16 * self.best_step, 1e-3, 0.05))
        for side in (1, -1) if unsettled.any() else ():
            Y, y = self.directions.beside(X, side * distance), self.directions.draw()
            given = claim(Y, y)
            centred, gap = self.at_step(self.best_step, Y, y, self.f(Y))
            is_open = unsettled & ~is_beside & np.isfinite(given)
            there = Finding.without_faults(centred, given)
            if not self.agrees(centred, gap, given)[is_open].all():
                there = self._examine_at(Y, y, given, trials)
            is_off = is_open & there.is_off
            is_confirmed |= is_open & ~(there.has_kink | there.is_undecided)
            expected, found = np.where(is_off, [there.expected, given], [expected, found])
            miss = np.where(is_open, np.maximum(miss, there.miss), miss)
            is_beside = is_beside | is_off
        has_kink = here.has_kink & is_confirmed & ~is_beside
        is_undecided = unsettled & ~has_kink & ~is_beside
        is_off = here.is_off | is_beside
        return Finding(expected, found, miss, is_off, has_kink, is_undecided, is_beside)

    def _examine_at(self, X: Array, x: Array, found: Array, trials: int) -> Finding:
        differences, count = self.differences(X, x), len(found)
        refuting = np.zeros((len(self.steps), count), bool)
        distance, expected, has_kink = np.zeros(count), np.zeros(count), np.zeros(count, bool)
        for i in batches(count, len(self.steps)):
            part = differences.of(i)
            refuting[:, i] = part.refute(found[i], self.negligible[i])
            distance[i], has_kink[i] = part.distance(found[i]), part.has_kink(self.negligible[i])
            counts = refuting[:, i] | ~refuting[:, i].any(axis=0)
            best = np.where(counts, part.margins, np.inf).argmin(axis=0)
            expected[i] = np.take_along_axis(part.centred, best[None], axis=0)[0]

        is_off, miss = np.logical_or.reduce(refuting), abs(expected - found)
        if is_off.any():
            # The smallest of the steps that refute the most, since it crosses the fewest kinks.
            step = len(self.steps) - 1 - int(refuting.sum(axis=1)[::-1].argmax())
            is_excused = self._lacks_derivative(X, x, differences, step, miss, is_off, trials)
            is_off, has_kink = is_off & ~is_excused, has_kink | is_excused
        has_kink &= ~is_off
        is_far = distance > UNDECIDED * np.fmax(self.size, abs(expected)) + self.resolution
        is_undecided = is_far & ~is_off & ~has_kink
        miss = np.where(is_off, miss, np.where(has_kink | is_undecided, 0, distance))
        return Finding(expected, found, miss, is_off, has_kink, is_undecided, np.zeros(count, bool))

    def _lacks_derivative(
        self,
        X: Array,
        x: Array,
        along_x: Differences,
        step: int,
        miss: Array,
        suspects: np.ndarray,
        trials: int,
    ) -> np.ndarray:
        """For which suspects do the differences disagree enough to account for the miss?

        Along one line both sides can agree where there is no derivative, as for a limiter on a flat
        field. But then the differences along x and y do not add up to those along x + y.
        """
        h, here, lacks = self.steps[step], self.f(X), np.zeros(len(miss), bool)
        noise = SAFETY * along_x.rounding[step] / 2
        for _ in range(trials):
            y = self.directions.draw()
            along_y, gap = self.at_step(h, X, y, here)
            kink = without_curvature(self.at_step(RATIO * h, X, y, here)[1], gap)
            halfway = self.at_step(h, X, (x + y) / 2, here)[0]
            defect = along_x.centred[step] + along_y - 2 * halfway
            lacks |= suspects & (SAFETY * (np.fmax(abs(defect), abs(kink)) - noise) > miss)
            if (lacks == suspects).all():
                break
        return lacks


def calibrated(standard: Standard, samples: list[Differences], is_free: np.ndarray) -> Standard:
    """With the step that works best at these states, which are on no kink, and what it shows."""
    margins, gaps = np.empty((2, len(standard.steps), len(standard.size)))
    for i in batches(len(standard.size), len(standard.steps) * len(samples)):
        parts = [sample.of(i) for sample in samples]
        # The lower median, since the states on one side of a bound may be out of the domain.
        middle = (len(parts) - 1) // 2
        margins[:, i] = np.sort([part.margins for part in parts], axis=0)[middle]
        gaps[:, i] = np.sort([abs(part.gap) for part in parts], axis=0)[middle]
    shares = np.quantile((margins / standard.size)[:, is_free], 0.75, axis=1, method="higher")
    # Of the steps that are good enough, the smallest crosses the fewest kinks.
    good_enough = np.median((standard.negligible / standard.size)[is_free]) / 300
    best = int(np.flatnonzero(shares <= max(shares.min(), good_enough))[-1])
    least = np.minimum(margins[best], RATIO * margins.min(axis=0))
    return replace(
        standard,
        best_step=float(standard.steps[best]),
        resolution=np.where(is_free, standard.negligible + least, np.inf),
        usual_gap=np.nan_to_num(gaps[best], posinf=0),
    )
