"""A matrix-free linear solver, for many members at once."""

from collections.abc import Callable

import numpy as np

from tlpipe.numerics.arrays import Array, dot


def solve_linear(
    matrix: Callable[[Array], Array],
    b: Array,
    goal: Array,
    iterations: int,
    metric: Callable[[Array], Array] = np.asarray,
) -> tuple[Array, Array]:
    """x with ‖matrix(x) - b‖ ≤ goal, if the iterations suffice, and how many each member took.

    Generalized conjugate residuals: like conjugate gradients, but the matrix need not be symmetric.
    The norm is that of the product x · metric(y).
    """

    def length(x: Array) -> Array:
        return np.sqrt(np.maximum(dot(x, metric(x)), 0))  # below zero is round-off

    x, residual, used = np.zeros_like(b), b, np.zeros(b.shape[:-1])
    basis: list[tuple[Array, Array, Array]] = []
    for _ in range(iterations):
        active = length(residual) > goal
        if not active.any():
            break
        p, q = residual, matrix(residual)
        for earlier_p, earlier_q, dual in basis:
            overlap = dot(q, dual)
            p, q = p - overlap * earlier_p, q - overlap * earlier_q
        size = length(q)
        scale = np.divide(1, size, out=np.zeros_like(goal), where=active & (size != 0))
        p, q = scale * p, scale * q
        basis.append((p, q, dual := metric(q)))
        step = dot(residual, dual)
        x, residual = x + step * p, residual - step * q
        used += active[..., 0]
    return x, used
