"""A matrix-free linear solver, for many members at once."""

from collections.abc import Callable

import numpy as np

from tlpipe.numerics.arrays import Array, dot
from tlpipe.numerics.cases import Mask, only

Product = Callable[[Array], Array]

# Leaving members out copies the matrix's data, so it waits until this share of them is solved.
IDLE_SHARE = 0.125


def solve_linear(
    matrix: Product,
    b: Array,
    goal: Array,
    iterations: int,
    metric: Product = np.asarray,
    matrix_of: Callable[[Mask], Product] | None = None,
) -> tuple[Array, Array]:
    """x with ‖matrix(x) - b‖ ≤ goal, if the iterations suffice, and how many each member took.

    Generalized conjugate residuals: like conjugate gradients, but the matrix need not be symmetric.
    The norm is that of the product x · metric(y). Given `matrix_of`, the matrix of some of b's
    members, it spends no more products on those that are solved.
    """

    def length(x: Array) -> Array:
        return np.sqrt(np.maximum(dot(x, metric(x)), 0))  # below zero is round-off

    x, residual, used = np.zeros(b.shape), b, np.zeros(b.shape[:-1])
    remaining = np.ones(used.shape, bool)  # the members that `residual` and `basis` still hold
    basis: list[tuple[Array, ...]] = []
    for _ in range(iterations):
        active = (length(residual) > goal)[..., 0]
        if not active.any():
            break
        if matrix_of and np.count_nonzero(~active) >= IDLE_SHARE * active.size:
            remaining[remaining.copy()] = active.ravel()
            matrix, basis = matrix_of(remaining), [only(active, *vectors) for vectors in basis]
            residual, goal, active = only(active, residual, goal, active)
        p, q = residual, matrix(residual)
        for earlier_p, earlier_q, dual in basis:
            overlap = dot(q, dual)
            p, q = p - overlap * earlier_p, q - overlap * earlier_q
        size = length(q)
        scale = np.divide(1, size, out=np.zeros_like(goal), where=active[..., None] & (size != 0))
        p, q = scale * p, scale * q
        basis.append((p, q, dual := metric(q)))
        step = dot(residual, dual)
        residual = residual - step * q
        x[remaining] += (step * p).reshape(-1, b.shape[-1])
        used[remaining] += active.ravel()
    return x, used
