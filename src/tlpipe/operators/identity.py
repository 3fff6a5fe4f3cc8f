"""The adjoint identity (J x) · y = x · (Jᵀ y), also called the dot-product test."""

from collections.abc import Callable

import numpy as np

from tlpipe.numerics.arrays import Array, dot, length


def identity_defect(x: Array, Jx: Array, y: Array, Ay: Array, least: float = 0.0) -> Array:
    """How far an adjoint A is from the transpose of a tangent J, for each member.

    `x` and `Ay` are (..., inputs), and `Jx` and `y` are (..., outputs). Either side of the identity
    may be near zero by chance. So their difference is divided by the root sum of squares of the
    terms of a side, or by `least` if that is larger. Rounding leaves about the precision.
    """
    size = np.maximum(np.maximum(length(Jx * y), length(x * Ay)), max(least, 1e-300))
    return np.asarray(abs(dot(Jx, y) - dot(x, Ay)) / size)[..., 0]


def culprit(miss: Callable[[Array], float], vector: Array) -> tuple[int, float]:
    """A component of the vector that causes much of a linear function `miss`, and how much.

    It is found by bisection, in which `miss` gets the vector with zeros outside the suspects.
    """
    suspects, total = np.flatnonzero(vector), miss(vector)
    while len(suspects) > 1:
        first, second = np.array_split(suspects, 2)
        share = miss(only(vector, first))
        is_first = not abs(share) < abs(total - share)
        suspects, total = (first, share) if is_first else (second, total - share)
    return int(suspects[0]), total


def only(vector: Array, kept: np.ndarray | int) -> Array:
    """The vector with zeros in all but these components."""
    part = np.zeros_like(vector)
    part[..., kept] = vector[..., kept]
    return part
