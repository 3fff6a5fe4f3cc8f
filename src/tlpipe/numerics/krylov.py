"""A matrix-free linear solver, for many members at once."""

from collections.abc import Callable

import numpy as np

from tlpipe.numerics.arrays import Array, dot, length


def solve_linear(
    matrix: Callable[[Array], Array], b: Array, goal: Array, iterations: int
) -> tuple[Array, Array]:
    """x with ‖matrix(x) - b‖ ≤ goal, if the iterations suffice, and how many each member took.

    Generalized conjugate residuals: like conjugate gradients, but the matrix need not be symmetric.
    """
    x, residual, used = np.zeros_like(b), b, np.zeros(b.shape[:-1])
    basis: list[tuple[Array, Array]] = []
    for _ in range(iterations):
        active = length(residual) > goal
        if not active.any():
            break
        p, q = residual, matrix(residual)
        for earlier_p, earlier_q in basis:
            overlap = dot(q, earlier_q)
            p, q = p - overlap * earlier_p, q - overlap * earlier_q
        scale = np.divide(1, length(q), out=np.zeros_like(goal), where=active & (length(q) != 0))
        basis.append((scale * p, scale * q))
        step = dot(residual, basis[-1][1])
        x, residual = x + step * basis[-1][0], residual - step * basis[-1][1]
        used += active[..., 0]
    return x, used
