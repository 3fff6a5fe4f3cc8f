"""A model's own function and its derivatives, tried at single states.

A run would mix the components, and in a long one errors outgrow any perturbation.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from tlpipe.methods.derivatives.differences import SAFETY, Differences, compare, ladder
from tlpipe.methods.derivatives.trial_states import nan_on_failure, own_function
from tlpipe.methods.scales import component_scales
from tlpipe.models.base import Model, TendencyModel
from tlpipe.numerics.arrays import Array, batches, length

ROUND_OFF = 1e-12
TOLERANCE = 1e-6  # a solver inside the model alone leaves errors that nothing tells from a fault
LOOSEST = 1e-3  # the most that a solver's tolerance may explain
SMALL = 2.0**-12  # a factor that rounds nothing
SINGLE = float(np.finfo(np.float32).eps)

# For each step and each batch of members: the step, the first member, and their states.
Window = Callable[[], Iterator[tuple[int, int, Array]]]


@dataclass(frozen=True, eq=False)
class Comparison:
    """The tangent in one direction at one state. Each array has one value for each component."""

    expected: Array
    found: Array
    error: Array  # relative to the component's own size
    is_wrong: np.ndarray
    is_kink: np.ndarray


class Probe:
    """It learns from (sample, state) states how large and how noisy each component is."""

    def __init__(
        self, model: Model, states: Array, rng: np.random.Generator, tolerance: float | None
    ) -> None:
        self.model, self._rng = model, rng
        self.f = nan_on_failure(own_function(model))
        self.is_free = np.arange(model.size) < model.size - model._carried
        self.scale = component_scales(model, states)
        values = self.f(states[-1] + 1e-3 * self.direction())[self.is_free]
        is_single = (values == values.astype("f4")).all() and (values != values.astype("f2")).any()
        self.precision = max(model._precision, SINGLE if is_single else 0)
        self.steps = ladder(self.precision)

        size, change, bulk = np.zeros((3, model.size))
        for X in states:
            x = self.direction()
            found = _finite(model.tangent(X, x))
            size += found**2 / len(states)
            change += (found - x) ** 2 / len(states)
            # Rounding the state is felt through the derivative.
            felt = model.tangent(X, X * rng.uniform(-1, 1, model.size) * self.is_free)
            bulk = np.maximum(bulk, _finite(abs(self.f(X)) + abs(felt)))
        # Near the smallest numbers, sums and products underflow.
        least = float(np.finfo("f4" if self.precision >= SINGLE else "f8").tiny) / self.precision
        self.round_off, size = self.precision * bulk + least, np.sqrt(size)
        rate = np.median(size[size > 0] / self.scale[size > 0]) if size.any() else 1.0
        size = np.where(size > 0, size, np.where(self.is_free, rate * self.scale, 1))

        noise, faint, shrunk, odd = _defects(model.tangent, states, self.direction)
        # A component that should be zero holds the round-off of the others.
        most = 100 * self.precision * size[self.is_free].max()
        spill = np.minimum(noise, most)
        self.size = size + spill / self.precision**0.5 + least / self.precision
        self.linearity = float((np.maximum(noise, odd) / self.size).max())
        # A solver's error is odd in x, and is no smaller a share of a smaller x.
        fades = (noise > 100 * faint) & (noise > shrunk / 30)
        self.is_linear = "tangent" in model._lacks or not (
            self.linearity > max(LOOSEST, 100 * self.precision**0.5)
            or ((odd - 100 * spill) / self.size).max() > max(ROUND_OFF, 100 * self.precision)
            or (fades & (noise - spill > ROUND_OFF * self.size)).any()
        )
        # What a solver leaves in the tangent it leaves in the model, and so in differences.
        solver = np.maximum(np.maximum(noise, SMALL * shrunk) - most, 0) * self.is_linear
        self.noise, self.solver_noise = spill + solver, float((solver / self.size).max())
        self.round_off = self.round_off + solver * np.maximum(1, bulk / self.size / 10)
        self.resolution = SAFETY * self.round_off / self.steps[2]  # differences show nothing less

        self.strict = min(TOLERANCE, tolerance or 1) * self.size
        if not isinstance(model, TendencyModel):  # a short step is nearly all identity
            self.strict = np.minimum(self.strict, 1e-3 * np.sqrt(change))
        self.strict = self.strict + 3 * SAFETY * self.noise
        self.allowed = np.maximum(self.strict, (tolerance or 0) * self.size)

    def direction(self, *members: int) -> Array:
        """A perturbation that moves every value by about its scale."""
        return self._signs(*members) * self.scale

    def covector(self, *members: int) -> Array:
        """Weights under which every component of the tangent counts about alike."""
        return self._signs(*members) * self.is_free / self.size

    def beside(self, X: Array, side: int) -> Array:
        """A state near X that is on no kink. One side keeps off all floors, the other ceilings."""
        distance = max(1e-3, 100 * self.precision**0.5)
        return X + side * distance * self._rng.uniform(0.1, 1, len(X)) * self.scale

    def glance(self, X: Array, x: Array, found: Array) -> tuple[Array, Array]:
        """From one step size, for (member, state) arrays: the error, and the gap between sides."""
        h, here = self.precision ** (1 / 3), self.f(X)
        forward, backward = (self.f(X + h * x) - here) / h, (here - self.f(X - h * x)) / h
        return abs((forward + backward) / 2 - found), abs(forward - backward) / 2

    def changes(self, X: Array, x: Array, side: int = 1) -> Array:
        """One-sided differences, as (step size, component)."""
        h, here = side * self.steps[:, None], self.f(X)
        rows = batches(len(h), len(X))
        return np.concatenate([(self.f(X + h[row] * x) - here) / h[row] for row in rows])

    def differences(self, X: Array, x: Array, found: Array) -> Differences:
        forward, backward = self.changes(X, x), self.changes(X, x, -1)
        parts = [
            vars(compare(self.steps, forward[:, i], backward[:, i], self.round_off[i], found[i]))
            for i in batches(len(X), len(self.steps))
        ]
        return Differences(**{k: np.concatenate([part[k] for part in parts]) for k in parts[0]})

    def is_unsettled(self, doubt: Array) -> np.ndarray:
        return doubt > self.precision**0.25 * self.size + self.resolution

    def compare(self, X: Array, x: Array, found: Array) -> Comparison:
        """The tangent is wrong only where it also fails on both sides of the state.

        On a limiter's kink, or where an iteration stops at once, differences agree on a value
        that no right tangent gives.
        """
        here = self.differences(X, x, found)
        fails = here.refutes & (here.miss > self.strict)
        is_kink = ~fails & self.is_unsettled(np.maximum(here.doubt, here.miss))
        expected, miss, is_suspect = here.value, here.miss, fails | is_kink
        is_wrong, is_confirmed = is_suspect, np.zeros(len(X), bool)
        for side in 1, -1:
            if not is_wrong.any():
                break
            Y, y = self.beside(X, side), self.direction()
            given = self.model.tangent(Y, y)
            there = self.differences(Y, y, given)
            also = there.refutes & (there.miss > self.strict) & np.isfinite(given)
            # A side on which the model is not finite has no say.
            is_wrong, is_confirmed = is_wrong & (also | np.isinf(there.doubt)), is_confirmed | also
            expected, found = np.where(also & is_kink, [there.value, given], [expected, found])
            miss = np.where(
                is_suspect, np.where(self.is_unsettled(there.miss), 0, there.miss), miss
            )
        is_wrong = is_wrong & is_confirmed
        error = np.where(is_wrong, abs(expected - found), miss) / self.size
        return Comparison(expected, found, error, is_wrong, is_suspect & ~is_wrong)

    def adjoint_noise(self, states: Array) -> float:
        """What the tangent's and the adjoint's own inexactness may leave in their identity."""
        noise = _defects(self.model.adjoint, states, self.covector)[0] * self.scale
        typical = length(_finite(self.model.adjoint(states[0], self.covector())) * self.scale)[0]
        own = min(float(length(noise)[0] / (typical or 1)), LOOSEST)
        return own + float(np.sqrt(np.mean((self.noise / self.size) ** 2)))

    def _signs(self, *members: int) -> Array:
        u = self._rng.uniform(-1, 1, (*members, self.model.size))
        return u + np.copysign(0.5, u)


def _defects(
    operator: Callable[[Array, Array], Array], states: Array, draw: Callable[[], Array]
) -> Array:
    """The largest defects in additivity, the same for small vectors, scaling and oddness."""
    worst = np.zeros((4, states.shape[1]))
    for X in states:
        x, y = draw(), draw()
        z = 0.7 * x - 0.6 * y
        a, b, c, d, e, f, g = (
            operator(X, v) for v in (x, y, z, SMALL * x, SMALL * y, SMALL * z, -x)
        )
        defects = 0.7 * a - 0.6 * b - c, (0.7 * d - 0.6 * e - f) / SMALL, d / SMALL - a, a + g
        worst = np.maximum(worst, _finite(np.abs(defects)))
    return worst


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0.0)
