"""The matrix of an inner product that is known only as a function."""

from collections.abc import Callable, Iterable

import numpy as np

from tlpipe.numerics.arrays import Array


def diagonal(
    inner: Callable[[Array, Array], Array],
    size: int,
    parts: Iterable[slice],
    precision: float,
    most: float,
) -> Array | None:
    """The w with inner(x, y) = Σ w x y, or None if there is none.

    Weights that differ within a part take a call each, and are sought up to a size of `most`.
    """
    rng, w, unit = np.random.default_rng(0), np.zeros(size), np.zeros(size)
    for _ in range(24):  # a coupling of two values escapes one round in two
        x, chosen = rng.uniform(1, 2, size), rng.random(size) < 0.5
        a, b = x * chosen, x * ~chosen
        if abs(inner(a, b)) > 100 * precision * np.sqrt(inner(a, a) * inner(b, b)):
            return None

    def weight(index: int) -> float:
        unit[index] = 1
        value = float(inner(unit, unit))
        unit[index] = 0
        return value

    for part in parts:
        x = np.zeros(size)
        x[part], w[part] = rng.uniform(1, 2, len(x[part])), weight(part.start)
        if not np.isclose(inner(x, x), w @ x**2, rtol=1000 * precision, atol=0):
            if size > most:
                return None
            w[part] = [weight(index) for index in range(part.start, part.stop)]
    return w
