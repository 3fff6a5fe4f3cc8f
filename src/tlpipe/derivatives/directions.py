"""The random vectors with which derivatives are tried."""

from dataclasses import dataclass

import numpy as np

from tlpipe.numerics.arrays import Array
from tlpipe.operators.space import Space

OTHER_UNITS = 10  # a gap of this ratio between sizes parts one array into two variables
MOST_GAPS = 3


@dataclass(frozen=True, eq=False)
class Directions:
    """Random vectors in a space, on the scale of each of its values."""

    space: Space
    scale: Array  # zero for a value that is never moved
    rng: np.random.Generator

    def draw(self, *members: int) -> Array:
        """Values of either sign, of 0.5 to 1.5 times their scale, so that none is left out."""
        u = self.rng.uniform(-1, 1, (*members, len(self.scale)))
        return (u + np.copysign(0.5, u)) * self.scale

    def beside(self, X: Array, distance: float) -> Array:
        """A state off any kink: above all floors, or for a negative distance below all ceilings."""
        return X + distance * self.rng.uniform(0.1, 1, X.shape) * self.scale

    def variables(self, is_constant: np.ndarray | None = None) -> list[np.ndarray]:
        """The indices of each variable, or nothing if there is just one.

        One array may hold several. So values of very different scales are told apart, and so are
        those that are constant, as parameters are.
        """
        found = []
        for place in self.space.parts.values():
            indices = place.start + np.flatnonzero(self.scale[place])
            ranked = np.sort(self.scale[indices])
            ratios = ranked[1:] / ranked[:-1]
            gaps = np.flatnonzero(ratios > OTHER_UNITS)
            bounds = np.sort(ranked[gaps[np.argsort(ratios[gaps])[-MOST_GAPS:]]])
            kinds = 2 * np.searchsorted(bounds, self.scale[indices])
            kinds += 0 if is_constant is None else is_constant[indices]
            found += [indices[kinds == kind] for kind in np.unique(kinds)]
        return found if len(found) > 1 else []
