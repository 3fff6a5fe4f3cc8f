"""The matrix of an inner product: finding it from a function, and taking its square root."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from tlpipe.numerics.arrays import Array

# A pivot or an eigenvalue below this share of the matrix's own size is round-off about zero.
SMALLEST_PIVOT, SMALLEST_EIGENVALUE = 1e-12, 1e-15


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


def square_root(W: Array) -> tuple[Any, Any]:
    """C with Cᵀ C = W, and its inverse S, so that ‖x‖ = |C x| and ‖S v‖ = |v|.

    W is a matrix, or else its diagonal, which gives sparse roots. If the norm leaves something
    unmeasured, such as a clock, S is the pseudo-inverse, and perturbs only what is measured.
    """
    if W.ndim == 1:
        from scipy.sparse import diags  # only now, since SciPy is slow to import

        return diags(W**0.5), diags(_reciprocal(W**0.5))
    with suppress(np.linalg.LinAlgError):
        C = np.linalg.cholesky(W).T  # accurate even if the variables' units differ widely
        if (np.diag(C) ** 2 > SMALLEST_PIVOT * np.diag(W)).all():
            return C, np.linalg.inv(C)
    values, vectors = np.linalg.eigh(W)
    root = np.sqrt(np.where(values > SMALLEST_EIGENVALUE * values[-1], values, 0))
    return vectors * root @ vectors.T, vectors * _reciprocal(root) @ vectors.T


def _reciprocal(values: Array) -> Array:
    return np.divide(1, values, out=np.zeros_like(values), where=values > 0)
