"""Tests of what a user gives. With a wrong derivative, a solver converges to a wrong state."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from tlpipe.errors import DerivativeWarning, InputError
from tlpipe.numerics.arrays import Array, as_finite, dot, length
from tlpipe.operators.identity import culprit, identity_defect
from tlpipe.operators.operator import Operator

Function: TypeAlias = Callable[[Array], Array]

TRANSPOSE = 1e-5  # the relative defect allowed, which leaves room for single precision
DERIVATIVE = 1e-3
STEPS = (1e-3, -1e-3, 1e-5, -1e-5)  # of the differences, as shares of a typical increment
LANCZOS = 40


def check_tangent(operator: Operator, X: Array, x: Array, name: str) -> None:
    """It is wrong only where one-sided differences agree without it, so a kink passes."""
    with np.errstate(all="ignore"):
        here, slope = operator.forward(X), operator.tangent(X, x)
        differences = np.array([(operator.forward(X + h * x) - here) / h for h in STEPS])
        error = abs(slope - np.median(differences, axis=0))
        noise = 10 * np.spacing(abs(here)) / abs(STEPS[-1]) + DERIVATIVE * _typical(slope)
        wrong = error > 3 * np.ptp(differences, axis=0) + noise
    if wrong.any():
        at = tuple(np.argwhere(wrong)[0])
        _warn(
            f"{name}: tangent is not its derivative. For value {at[-1]} of the result it gives "
            f"{slope[at]:.4g}, and differences give {differences[-1][at]:.4g}."
        )


def check_adjoint(operator: Operator, X: Array, x: Array, name: str) -> None:
    """The adjoint identity at X, for a y that gives each value of the result equal weight."""
    rng, tangent = np.random.default_rng(1), partial(operator.tangent, X)
    with np.errstate(all="ignore"):
        Jx, *others = tangent(x), *(tangent(x * rng.standard_normal(x.shape)) for _ in range(3))
        size = np.max(np.abs([Jx, *others]), axis=0)
        if not np.isfinite(size).all():
            return _warn(f"{name}: {operator.where('tangent')} gives NaN or infinity.")
        y = rng.standard_normal(size.shape) / np.where(size == 0, 1, size)
        back = operator.adjoint(X, y)
        if np.shape(back)[-1:] != x.shape[-1:]:
            raise InputError(
                f"{name}: {operator.where('adjoint')} gives shape {np.shape(back)}. "
                f"Return {x.shape[-1]} values."
            )
        defects = identity_defect(x, Jx, y, back, float(length(y * size).max()))
        if defects.max() <= TRANSPOSE:
            return

        def miss(kept: Array) -> float:
            return float((dot(y, tangent(kept * x)) - dot(back, kept * x)).flat[defects.argmax()])

        suspect, _ = culprit(miss, np.ones(x.shape[-1]))
    _warn(
        f"{name}: {operator.where('adjoint')} is not the transpose of {operator.where('tangent')}. "
        f"The relative defect is {defects.max():.1e}, and value {suspect} of what it returns is "
        "one that is off."
    )


def check_covariance(B: Function, size: int, name: str) -> None:
    """Symmetry and sign, as a Krylov space shows them. A slightly negative eigenvalue can hide."""
    rng = np.random.default_rng(0)
    sample = as_finite(B(rng.standard_normal((4, size))), f"{name} times a vector")
    if not sample.any():
        raise InputError(f"{name} is zero. Give variances above zero.")
    spread = np.abs(sample).max(axis=0)
    scale = np.where(spread == 0, 1, spread) ** -0.5  # so that small variables count too
    basis, images = np.zeros((2, min(LANCZOS, size), size))
    for k in range(len(basis)):
        # The noise keeps the space growing if B has few distinct eigenvalues.
        q = 1e-6 * rng.standard_normal(size) / size**0.5 + images[k - 1]
        for _ in range(2):
            q -= basis @ q @ basis
        basis[k] = q / length(q)
        images[k] = scale * B(scale * basis[k])
    small = basis @ images.T
    if (defect := np.abs(small - small.T).max() / np.abs(small).max()) > TRANSPOSE / 100:
        _warn(
            f"{name} is not symmetric: the relative defect is {defect:.1e}. "
            f"If it is a factor, give it as SquareRoot({name})."
        )
    elif (values := np.linalg.eigvalsh(small))[0] < -TRANSPOSE * abs(values[-1]):
        raise InputError(
            f"{name} is not positive definite. Add to its diagonal, or give it as a SquareRoot."
        )


def _typical(x: Array) -> Array:
    """For each value, the larger of its own size and that of an ordinary one."""
    return np.maximum(abs(x), np.median(abs(x), axis=-1, keepdims=True))


def _warn(fault: str) -> None:
    warnings.warn(
        f"{fault} Mend it, or the analysis will be wrong even if it converges.",
        DerivativeWarning,
        stacklevel=2,
    )
