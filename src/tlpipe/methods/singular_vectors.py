"""The leading singular vectors of a linear model, without its matrix (thesis section 2.2.1)."""

import logging
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from tlpipe.errors import ConvergenceWarning, InputError
from tlpipe.methods.linearization import Linearization
from tlpipe.models.base import window_of
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.weights import square_root
from tlpipe.operators.operator import Operator
from tlpipe.operators.space import Space

log = logging.getLogger(__name__)
NEGLIGIBLE = 1e-13  # the share of a vector that round-off may leave when it is orthogonalized


@dataclass(frozen=True, eq=False)
class SingularVectors:
    values: Array  # √λ, largest first
    initial: Array  # (vector, state), orthonormal in the initial norm
    evolved: Array  # (vector, state) at the end of the window, not projected


def leading_singular_vectors(
    linearization: Linearization,
    count: int,
    *,
    initial: Any = None,
    final: Any = None,
    projection: Any = None,
    tolerance: float = 1e-6,
    seed: int | np.random.Generator = 0,
    iterations: int | None = None,
) -> SingularVectors:
    """The perturbations x = S v that maximize |C P M x| / |v|, as in (2.10), by Lanczos's method.

    `initial` is S, the inverse square root of the initial norm's matrix; what S cannot reach stays
    unperturbed. `final` is C, whose Euclidean length is the final semi-norm. Both default to the
    model's own norm. `projection` is P. Each is an array, a sparse matrix or a SciPy
    LinearOperator with its transpose.

    The iteration ends when each eigenvector's residual is within `tolerance` of its λ. Fewer than
    `count` vectors come back if the problem's rank is lower. If it takes more than `iterations`,
    it stops with a warning, and the values are lower bounds.
    """
    model = linearization.control.model
    if linearization.control.states.ndim > 2:
        raise InputError("The run has several members. Give the linearization about one of them.")
    window = replace(
        window_of(model, linearization.control.steps),
        tangent=lambda _, x: linearization.tangent(x)[-1],
        adjoint=lambda _, y: linearization.adjoint(y)[0],
    )
    X, rng = linearization.control.states[0], np.random.default_rng(seed)
    return singular_vectors_of(
        window, X, count, initial, final, projection, tolerance, rng, iterations
    )


def singular_vectors_of(
    operator: Operator,
    X: Array,
    count: int,
    initial: Any = None,
    final: Any = None,
    projection: Any = None,
    tolerance: float = 1e-6,
    seed: int | np.random.Generator = 0,
    iterations: int | None = None,
) -> SingularVectors:
    """The leading singular vectors of any operator at X. See `leading_singular_vectors`."""
    inputs, outputs = operator.inputs, operator.outputs
    if count < 1 or not 0 < tolerance < 1:
        raise InputError(
            f"count is {count} and tolerance {tolerance}. Give a count of 1 or more, and a "
            "tolerance between 0 and 1."
        )
    roots = cache(lambda space: square_root(space.matrix()))
    initial = roots(inputs)[1] if initial is None else initial
    final = roots(outputs)[0] if final is None else final
    S, C = _matrix("initial", initial, inputs, 0), _matrix("final", final, outputs, 1)
    if projection is not None:
        C = C @ _matrix("projection", projection, outputs, 0, 1)

    evolved: list[Array] = []

    def forward(v: Array) -> Array:
        evolved.append(operator.tangent(X, S.matvec(v)).copy())
        return np.asarray(C.matvec(evolved[-1]))

    def backward(u: Array) -> Array:
        return np.asarray(S.rmatvec(operator.adjoint(X, C.rmatvec(u))))

    basis, values, mixing = np.empty((0, S.shape[1])), np.empty(0), np.empty((0, 0))
    shape, settled = (C.shape[0], S.shape[1]), None
    for step in _lanczos(forward, backward, shape, np.random.default_rng(seed)):
        basis, eigenvalues, vectors, remainder = step
        values, mixing = np.sqrt(eigenvalues[:count]), vectors[:, :count].T
        converged = np.sum(remainder * abs(mixing[:, -1]) <= tolerance * values**2)
        log.info(f"Lanczos step {len(basis)}: {converged} of {count} vectors have converged.")
        # An exhausted Krylov space holds a repeated value once, so look again until none is new.
        if converged == count and (
            remainder or (settled is not None and np.allclose(values, settled, tolerance, 0))
        ):
            break
        if converged == count:
            settled = values
        if len(basis) == iterations:
            warnings.warn(
                f"Only {converged} of {count} singular vectors have converged in {iterations} "
                "iterations, so the values are lower bounds.",
                ConvergenceWarning,
                stacklevel=2,
            )
            break
    vectors = np.reshape([S.matvec(v) for v in mixing @ basis], (-1, inputs.size))
    at_end = np.zeros((len(values), outputs.size))
    for shares, image in zip(mixing.T, evolved, strict=True):
        at_end += np.outer(shares, image)
    return SingularVectors(values, vectors, at_end)


def _lanczos(
    forward: Callable[[Array], Array],
    backward: Callable[[Array], Array],
    shape: tuple[int, int],
    rng: np.random.Generator,
) -> Iterator[tuple[Array, Array, Array, float]]:
    """After each step on AᵀA: the basis, the Ritz values and vectors, and the remainder's length.

    The basis stays in the range of Aᵀ, so that it ends at the rank of A. The remainder is 0 where
    a Krylov space is exhausted.
    """
    basis, products, images = np.empty((0, shape[1])), np.empty((0, 0)), []
    v = None
    for size in range(1, min(shape) + 1):
        if v is None:
            start = backward(rng.standard_normal(shape[0]))
            v = _orthogonal(start, basis, np.sqrt(NEGLIGIBLE) * np.linalg.norm(start))
            if v is None:
                return
        basis = np.vstack([basis, v / np.linalg.norm(v)])
        images.append(forward(basis[-1]))
        if not np.isfinite(images[-1]).all():
            raise InputError(
                "The linear run is not finite. Shorten the window, or check the norms."
            )
        products = np.pad(products, (0, 1))
        products[-1] = products[:, -1] = [image @ images[-1] for image in images]
        eigenvalues, vectors = np.linalg.eigh(products)
        floor = NEGLIGIBLE * eigenvalues[-1]
        v = _orthogonal(backward(images[-1]), basis, floor) if size < min(shape) else None
        kept = np.flatnonzero(eigenvalues > floor)[::-1]
        remainder = 0.0 if v is None else float(np.linalg.norm(v))
        yield basis, eigenvalues[kept], vectors[:, kept], remainder


def _orthogonal(v: Array, basis: Array, floor: Any) -> Array | None:
    """The part of v outside the basis, unless it is no longer than the floor."""
    for _ in range(2):  # once leaves round-off that grows from step to step
        v = v - (basis @ v) @ basis
    return None if np.linalg.norm(v) <= floor else v


def _matrix(name: str, given: Any, space: Space, *state_axes: int) -> Any:
    # Only now, since every job imports this package, and SciPy takes a quarter of a second.
    from scipy.sparse.linalg import aslinearoperator

    shape = np.shape(given)
    if len(shape) != 2 or any(shape[axis] != space.size for axis in state_axes):
        sides = " and ".join(("rows", "columns")[axis] for axis in state_axes)
        raise InputError(f"`{name}` has shape {shape}. Give a matrix with {space.size} {sides}.")
    return aslinearoperator(np.asarray(given) if isinstance(given, list) else given)
