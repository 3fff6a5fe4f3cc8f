"""A function's finite differences, as the standard to which a claimed derivative is held.

At one state and in one direction, each output is settled in up to three stages.

1. It is right if centred differences agree with it at some step size.
2. It is wrong if, on each piece of a short line, the function changes by something other than the
   integral of the claim, and always by the same amount. Kinks, jumps and noise cannot feign that:
   a right claim follows the kinks, and the other two differ from piece to piece.
3. If neither holds, the state may sit on a kink. The same is then tried on either side of it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tlpipe.derivatives.directions import Directions
from tlpipe.numerics.arrays import Array, batches, dot, length
from tlpipe.numerics.noise import EPSILON

RATIO = 4  # between one step size and the next
STEPS = np.array([RATIO**-k for k in range(1, 17)], np.float64)  # in units of each input's scale
SAFETY = 10  # in standard deviations of noise, of which an estimate may be 3 times too low
# The ends of the pieces of a line. They are uneven, or they might keep time with a table's cells.
NODES = np.array([-1, -0.47, 0, 0.56, 1])
LEAST_MOVE = 5e-7  # of a value, for a step of 1
AROUND = 48  # states around a doubtful one, at each of which a limiter may well have one branch


@dataclass(eq=False)
class Finding:
    """What differences say of a claimed derivative. All but X and x are for each output."""

    X: Array
    x: Array
    found: Array  # the claim
    expected: Array  # the differences
    bound: Array  # a larger fault would have shown
    is_off: np.ndarray
    is_unsettled: np.ndarray  # neither right to within the noise, nor wrong
    has_kink: np.ndarray
    step: float = np.nan  # at which a fault shows
    is_beside: bool = False  # X is not the state that was asked for, which sits on a kink


@dataclass(frozen=True, eq=False)
class Standard:
    """Each array has one value for each output of f, in its units."""

    f: Callable[[Array], Array]
    claim: Callable[[Array, Array], Array]  # f's derivative at X, applied to x
    directions: Directions
    precision: float  # the relative noise of f
    size: Array  # of the derivative
    change: Array  # the part of that size which is not just a time step's identity
    magnitude: Array  # of f where its noise was measured, or else of the derivative
    noise: Array  # of f
    negligible: Array  # a miss that is no fault, however well it is seen
    inexactness: Array  # a miss that the claim's own rounding or solver explains

    @cached_property
    def steps(self) -> Array:
        """All step sizes, from the most promising outward.

        That one balances noise against curvature, but is no longer than a negligible miss needs,
        since a shorter step crosses fewer kinks.
        """
        noise = SAFETY * self.noise
        balanced = np.cbrt(np.median(noise / self.size))
        usual = min(balanced, 100 * np.median(noise / (self.negligible + self.inexactness)))
        return STEPS[np.argsort(abs(np.log(STEPS / usual)))]

    def at_step(self, h: float, X: Array, x: Array, here: Array) -> tuple[Array, Array]:
        """The centred difference and half the gap between the two sides, where f(X) is `here`."""
        ahead, behind = self.f(X + h * x), self.f(X - h * x)
        return (ahead - behind) / (2 * h), (ahead + behind - 2 * here) / (2 * h)

    def allowance(self, here: Array, found: Array) -> tuple[Array, Array]:
        """The a and b for which a right claim may miss a difference with step h by a + b / h.

        Both grow where the function or its derivative is larger than at the samples.
        """
        slack = (self.negligible + self.inexactness) * np.fmax(1, abs(found) / self.size)
        return slack, SAFETY * self.noise * np.fmax(1, abs(here) / self.magnitude)

    def weighted(self, y: Array, claim: Callable[[Array, Array], Array]) -> "Standard":
        """The standard for the single number y · f, whose gradient an adjoint claims to be."""
        sizes = "size", "change", "magnitude", "noise", "negligible", "inexactness"
        summed = {name: length(getattr(self, name) * y) for name in sizes}
        return replace(self, f=lambda X: dot(self.f(X), y), claim=claim, **summed)  # type: ignore[arg-type]

    def examine(self, X: Array, x: Array, target: Array, wanted: np.ndarray) -> Finding:
        """Settle the wanted outputs, each until a fault of its `target` would have shown."""
        # In a spin-up a value may be far above its scale, and rounding would then undo its move.
        x = np.sign(x) * np.maximum(abs(x), LEAST_MOVE * abs(X))
        here = self._examine_at(X, x, target, wanted)
        # Far enough that the usual step seldom reaches back to the kink.
        distance = float(np.clip(16 * self.steps[0], 1e-3, 0.05))
        if here.is_off.any() or not here.is_unsettled.any():
            return here
        bound = here.bound
        for side in distance, -distance:
            there = self._examine_at(self.directions.beside(X, side), x, target, here.is_unsettled)
            if there.is_off.any():
                return replace(there, is_beside=True)
            bound = np.minimum(bound, there.bound)
        return replace(here, bound=bound, has_kink=SAFETY * bound < here.bound)

    def misses_along(self, X: Array, x: Array, h: float) -> tuple[Array, Array]:
        """On each piece of the line from X − h x to X + h x: f's slope less the claim's mean.

        Also returns what noise, and the claim's departure from a straight line, may explain.
        """
        parts = [X + h * NODES[rows, None] * x for rows in batches(len(NODES), len(X))]
        values, lengths = np.concatenate([self.f(Y) for Y in parts]), np.diff(NODES)[:, None]
        claims = np.concatenate([self.claim(Y, np.tile(x, (len(Y), 1))) for Y in parts])
        misses = np.diff(values, axis=0) / (h * lengths) - (claims[:-1] + claims[1:]) / 2
        bends = abs(np.diff(np.diff(claims, axis=0) / lengths, axis=0)).max(axis=0) / 2
        slack, noise = self.allowance(values[2], claims[2])
        return misses, slack + noise / h + bends

    def _examine_at(self, X: Array, x: Array, target: Array, wanted: np.ndarray) -> Finding:
        here, found = self.f(X), self.claim(X, x)
        none = np.zeros((3, len(found)), bool)
        finding = Finding(X, x, found, found.copy(), np.full(len(found), np.inf), *none)
        slack, noise = self.allowance(here, found)
        target = target * np.fmax(1, abs(found) / self.size)
        bound, i = finding.bound, np.flatnonzero(wanted)  # the outputs that are still open
        tried: dict[float, Array] = {}  # the centred differences and the gaps of those
        for h in self.steps.tolist():
            least = slack[i] + noise[i] / h
            if not (least < bound[i]).any():
                continue
            tried[h] = centred, gap = np.array([v[i] for v in self.at_step(h, X, x, here)])
            miss = abs(centred - found[i])
            is_better = miss + least < bound[i]
            bound[i[is_better]] = (miss + least)[is_better]
            finding.expected[i[is_better]] = centred[is_better]
            # Curvature's gap shrinks with the step, and that of noise grows. A kink's stays.
            first_gap = next(iter(tried.values()))[1]
            is_kink = (abs(gap - first_gap) < abs(gap) / SAFETY) & (abs(gap) > RATIO * least)
            is_open = (bound[i] > target[i]) & ~(is_kink & (len(tried) > 1))
            i, tried = i[is_open], {h: values[:, is_open] for h, values in tried.items()}

        # A right claim is within RATIO times its allowance at the best step, or another is better.
        miss = abs(finding.expected - found)
        is_far = ~np.isfinite(bound) | (miss > RATIO * (bound - miss))
        finding.is_unsettled = wanted & (bound > target) & is_far
        if len(i) and len(tried) > 1:
            self._refute(finding, i, tried, slack[i], noise[i])
        return finding

    def _refute(
        self, finding: Finding, i: np.ndarray, tried: dict[float, Array], slack: Array, noise: Array
    ) -> None:
        """Mark those of the outputs i that are wrong, given their differences at several steps."""
        steps = np.array(sorted(tried))
        centred, gap = np.array([tried[h] for h in steps]).swapaxes(0, 1)
        ratios = (steps[1:] / steps[:-1])[:, None]
        kink = abs(ratios * gap[:-1] - gap[1:]) / (ratios - 1)  # the gap less that of curvature
        doubt = abs(np.diff(centred, axis=0)) + kink + slack + noise / steps[1:, None]
        steps, centred = steps[1:], centred[1:]
        # Steps too small to cross a stair, or to set off an inner iteration, agree on a value that
        # is not the derivative. So only those count that come about as near to the claim as any.
        miss = abs(centred - finding.found[i])
        clarity = np.nan_to_num(miss / doubt) * (miss <= RATIO * finding.bound[i])
        clearest, columns = clarity.max(axis=0), np.arange(len(i))
        shortest_clear = (clarity >= np.minimum(clearest, SAFETY)).argmax(axis=0)
        best = clarity.argmax(axis=0), columns
        for k in np.unique(shortest_clear[clearest > 1]):
            suspects = (clearest > 1) & (shortest_clear == k)
            is_off = self._misses_steadily(finding, steps[k], i, suspects)
            lone = suspects & ~is_off & (clearest > SAFETY)
            is_off |= self._is_off_here_alone(finding, steps[k], i, lone, centred[best])
            if is_off.any():
                finding.is_off[i[is_off]], finding.step = True, float(steps[k])
                finding.expected[i[is_off]] = centred[best][is_off]
                finding.bound[i[is_off]] = doubt[best][is_off]

    def _misses_steadily(
        self, finding: Finding, h: float, i: np.ndarray, suspects: np.ndarray
    ) -> np.ndarray:
        """Which suspects show one and the same miss on all pieces of two lines?"""
        for reach in h, -0.7 * h:
            if suspects.any():
                misses, excused = self.misses_along(
                    finding.X, np.sign(reach) * finding.x, abs(reach)
                )
                scatter = np.ptp(misses[:, i], axis=0)
                suspects = suspects & (abs(misses[:, i].mean(axis=0)) > excused[i] + 2 * scatter)
        return suspects

    def _is_off_here_alone(
        self, finding: Finding, h: float, i: np.ndarray, suspects: np.ndarray, expected: Array
    ) -> np.ndarray:
        """For which suspects is the claim as expected all around the state, and yet not at it?

        Then there is no kink, and the code mistreats a special value such as zero. The nearest
        states are a few roundings away, since a kink may be nearer than any step.
        """
        X, d, miss = finding.X, self.directions, abs(expected - finding.found[i])
        roundings = np.where(
            X == 0, 1e-30 * d.scale.max(), 8 * max(self.precision, EPSILON) * abs(X)
        )
        for k in range(AROUND):
            if not suspects.any():
                break
            nearest = X + roundings * (d.scale > 0) * d.rng.uniform(-1, 1, len(X))
            # Uneven moves, or the input with the largest scale would always choose the branch.
            uneven = h * d.draw() * 1e-6 ** d.rng.random(len(X))
            Y = [nearest, X + uneven, X + abs(uneven), X - abs(uneven)][k % 4]
            suspects = suspects & (abs(self.claim(Y, finding.x)[i] - expected) < miss / SAFETY)
        return suspects
