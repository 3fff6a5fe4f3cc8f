"""A tangent by centred differences, with steps that suit the noise in the model's results."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tlpipe.models.user.state import Layout
from tlpipe.numerics.arrays import Array, length

LEAST_SPREAD = 0.01  # of a value's magnitude, for one that hardly varies
SINGLE = float(np.finfo(np.float32).eps)
OTHER_STEP = 1.7  # against which the usual step is checked; not 2, or their rounding might agree


@dataclass(frozen=True, eq=False)
class Differences:
    f: Callable[[Array], Array]
    spreads: Array  # over which each value must move for the model to behave differently
    precision: float

    def __call__(self, X: Array, x: Array, stretch: float = 1.0) -> Array:
        """(f(X + h x) - f(X - h x)) / 2h."""
        h = stretch * self._step(X, x)
        return (self.f(X + h * x) - self.f(X - h * x)) / (2 * h)

    def error(self, states: Array, x: Array) -> float:
        """The relative error at these (sample, state) states, as another step size shows it."""
        usual, other = (self(states, x, stretch) / self.spreads for stretch in (1, OTHER_STEP))
        return float(np.median(length(usual - other) / np.maximum(length(usual), 1e-300)))

    def _step(self, X: Array, x: Array) -> Array:
        """A move d leaves an error (d / spread)² from curvature and noise / d from the noise.

        They balance at d³ = noise × spread², and the noise is the precision times the magnitude.
        """
        magnitude, spreads = abs(X), self.spreads
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            reach = spreads * np.cbrt(np.maximum(magnitude / spreads, 1))
            reach = np.maximum(reach, LEAST_SPREAD * magnitude)
            # No value moves far on its own scale, unless that scale is next to nothing.
            each = 1 / abs(x / reach).max(axis=-1, keepdims=True)
            together = min(self.precision, SINGLE) ** 0.25 * length(reach) / length(x)
            h = self.precision ** (1 / 3) * np.maximum(each, together)
        return np.where(np.isinf(h), 1.0, h)


def typical_spreads(layout: Layout, states: Array, scale: Array | None) -> Array:
    """How much each value varies: its `scale`, or else what a few (sample, state) states show."""
    magnitude = abs(states).max(axis=0)
    spreads = np.maximum(states.std(axis=0), LEAST_SPREAD * magnitude)
    for leaf in layout.variables:
        # So few states leave some values far less spread than their neighbours, by chance.
        if (part := spreads[leaf.place]).any():
            usual = np.minimum(np.median(part[part > 0]), magnitude[leaf.place])
            spreads[leaf.place] = np.maximum(part, usual)
    if scale is not None:
        spreads = np.where(scale > 0, scale, spreads)
    known = spreads[(spreads > 0) & layout.is_free]
    return np.where((spreads > 0) & layout.is_free, spreads, np.median(known) if known.size else 1)
