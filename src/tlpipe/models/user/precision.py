"""The relative noise in the results of a user's function, on a par with a machine epsilon."""

from collections.abc import Callable

import numpy as np

from tlpipe.errors import BlowUpError, InputError
from tlpipe.models.user.array_kinds import epsilon
from tlpipe.models.user.state import Layout
from tlpipe.numerics.arrays import Array, shown_precision
from tlpipe.numerics.noise import measure_noise

SPACING_PER_DEVIATION = 12**0.5  # of rounding errors, which are uniform
ORDINARY = 10  # times the epsilon: what any long computation gathers
ALL_NOISE = 0.01  # a relative noise that may be that of values which should be zero


def of_types(layout: Layout, results: Array) -> float:
    """The spacing of the numbers that the model computes in, as its types or its results show."""
    # A lone number of lower precision, such as a clock, says nothing of the fields.
    leaves = [leaf for leaf in layout.variables if leaf.shape] or layout.variables
    return max(shown_precision(results), *(epsilon(leaf.example) for leaf in leaves))


def measured(f: Callable[[Array], Array], layout: Layout, states: Array, spreads: Array) -> float:
    """That of the types, unless f is much noisier near these (sample, state) states.

    `layout` is that of f's results, and `spreads` is zero for what must not move.
    """

    def near(X: Array) -> Array:
        try:
            return f(X) * layout.is_free
        except (InputError, BlowUpError):  # these states may be out of the model's bounds
            return np.full((len(X), layout.size), np.nan)

    results = f(states) * layout.is_free
    least, noise = of_types(layout, results), measure_noise(near, states, spreads)
    found = SPACING_PER_DEVIATION * noise.relative
    is_round_off = noise.absolute.max() <= ORDINARY * least * abs(results).max()
    return least if found <= ORDINARY * least or (found > ALL_NOISE and is_round_off) else found
