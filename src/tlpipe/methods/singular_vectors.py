"""The leading singular vectors of a linear model, without its matrix (thesis section 2.2.1)."""

import logging
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from tlpipe.errors import ConvergenceWarning, InputError
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.results import DrawnResult
from tlpipe.methods.trajectory import Trajectory
from tlpipe.methods.windows import require_affordable, window_about
from tlpipe.models.base import space_of
from tlpipe.numerics.arrays import Array, batches
from tlpipe.numerics.weights import square_root
from tlpipe.operators.fields import named
from tlpipe.operators.operator import Operator
from tlpipe.operators.regions import final_root
from tlpipe.operators.space import Space
from tlpipe.storage import cf

log = logging.getLogger(__name__)
NEGLIGIBLE = 1e-13  # the share of a vector that round-off may leave when it is orthogonalized
NOT_FINITE = "The linear run is not finite. Shorten the window, or check the norms."


@dataclass(frozen=True, eq=False, repr=False)
class SingularVectors(DrawnResult):
    """The perturbations that a linear model amplifies most, the fastest growing first.

    Attributes:
        values: The singular values, of shape (..., vector). Each is the final norm of its vector
            over the initial norm.
        initial: The vectors at the start, of shape (..., vector, size). In the initial norm they
            have length 1 and are orthogonal.
        evolved: What the linear model makes of each by the end of the window, of the same shape. No
            projection or mask is applied to these.
        converged: For each member, whether it met the tolerance. If not, its values are lower
            bounds.
    """

    values: Array
    initial: Array
    evolved: Array
    converged: Any = True
    _operator: Operator | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_operator": None}  # so that it can be pickled, whatever the model

    def __repr__(self) -> str:
        values = np.array2string(self.values, precision=4, threshold=12, separator=", ")
        return f"SingularVectors(values={' '.join(values.split())})"

    def to_xarray(self) -> xr.Dataset:
        """Give the arrays by `member` and `vector`, as the workflow stores them.

        The singular values are `value`. The vectors are `<variable>_initial` and
        `<variable>_evolved`, where a flat state is the variable `state`.
        """
        both, shape = ("member", "vector"), (prod(self.values.shape[:-1]), self.values.shape[-1])

        def fields(vectors: Array, side: str) -> xr.Dataset:
            size = vectors.shape[-1]
            space = getattr(self._operator, side) if self._operator else Space(size)
            return space.to_dataset(vectors.reshape(*shape, size), both)

        initial = named(fields(self.initial, "inputs"), "initial", "{} of the singular vector")
        evolved = named(fields(self.evolved, "outputs"), "evolved", "{} of the evolved vector")
        converged = np.resize(self.converged, shape[0]).astype(np.int8)
        initial.update(evolved)
        return initial.assign(
            value=cf.variable(both, self.values.reshape(shape), "singular value"),
            converged=cf.variable("member", converged, "0 if the values are only lower bounds"),
            member=cf.counter("member", shape[0], "ensemble member"),
            vector=cf.counter("vector", shape[1], "number of the singular vector", 1),
        ).assign_attrs(title="Singular vectors")


def stacked(members: Sequence[SingularVectors], count: int) -> SingularVectors:
    """With the members on a first axis. Values and vectors beyond a member's rank are zero."""

    def padded(name: str) -> Array:
        arrays = [getattr(member, name) for member in members]
        return np.array([[*a, *np.zeros((count - len(a), *a.shape[1:]))] for a in arrays])

    converged = np.array([member.converged for member in members])
    arrays = padded("values"), padded("initial"), padded("evolved")
    return SingularVectors(*arrays, converged, members[0]._operator)


def leading_singular_vectors(
    linearization: Linearization,
    count: int,
    *,
    initial: Any = None,
    final: Any = None,
    projection: Any = None,
    mask: Any = None,
    tolerance: float = 1e-6,
    seed: int | np.random.Generator = 0,
    iterations: int | None = None,
) -> SingularVectors:
    """Find the perturbations that a linear model amplifies most over its window.

    With M for the linear model, these are the x = S v that maximize ‖C P M x‖ / ‖v‖: (2.10) of
    Stappers' thesis. Lanczos's method finds them without the matrix of M, for one TL and one
    adjoint run an iteration. A model without an adjoint takes a TL run for each value of its state
    instead. Each of S, C and P is an array, a sparse matrix or a SciPy LinearOperator with its
    transpose.

    Args:
        linearization: The linear model. If its run has members, so has the result.
        count: The number of vectors. If the problem's rank is lower, fewer come back, or with
            members the rest are zero.
        initial: S, of shape (size, any), the inverse square root of the initial norm's matrix.
            What S cannot reach stays unperturbed. The default gives the model's own norm.
        final: C, of shape (any, size), such that the Euclidean length of C x is the final norm.
            The default gives the model's own norm.
        projection: P, of shape (size, size), which keeps the part of the state in which growth
            counts. The default keeps all.
        mask: A simpler way to say where growth counts, in place of `projection`. It is True or
            False for each value, of shape (size,), or ranges of coordinates with their ends, such
            as `{"lat": [30, 60], "lon": [350, 20]}`.
        tolerance: The iteration ends when each vector's residual is at most this share of its
            squared singular value.
        seed: The seed, or the generator, of the random vector from which the iteration starts.
        iterations: The most iterations, or None for no limit. If that stops it, there is a
            `ConvergenceWarning`, and the values are lower bounds.

    Returns:
        The singular values, and the vectors at the start and at the end.

    Examples:
        >>> from tlpipe.methods import Linearization, Trajectory, leading_singular_vectors
        >>> from tlpipe.models import Lorenz63
        >>> control = Trajectory.run(Lorenz63(), [1, 1, 20], steps=50)
        >>> leading_singular_vectors(Linearization(control), count=2).values.round(2)
        array([15.72,  0.51])
    """
    if not isinstance(linearization, Linearization):
        raise InputError(
            f"The singular vectors are those of a linear model, and this is a "
            f"{type(linearization).__name__}. Give Linearization(run) for the model about a run."
        )
    control, space = linearization.control, space_of(linearization.control.model)
    if mask is not None and projection is not None:
        raise InputError("mask and projection both say where the final norm is taken. Give one.")
    if isinstance(mask, Mapping | str):
        if final is not None:
            raise InputError("A region limits the model's own norm. Remove `final`.")
        final = final_root(space, region=mask)
    elif mask is not None or np.ndim(projection) == 1:
        projection = _diagonal(projection if mask is None else mask, space)
    if initial is None or final is None:
        C, S = square_root(space.matrix())
        initial, final = S if initial is None else initial, C if final is None else final

    def of(member: tuple[int, ...]) -> SingularVectors:
        def alone(run: Trajectory) -> Trajectory:
            index: Any = slice(None), *member
            return replace(run, states=run.states[index]) if member else run

        perturbed = linearization.perturbed and alone(linearization.perturbed)
        one = replace(linearization, control=alone(control), perturbed=perturbed)
        options = initial, final, projection, tolerance, seed, iterations
        return singular_vectors_of(window_about(one), one.control.states[0], count, *options)

    if not (members := control.states.shape[1:-1]):
        return of(())
    found = stacked([of(member) for member in np.ndindex(members)], count)
    arrays = found.values, found.initial, found.evolved, found.converged
    values, vectors, evolved, converged = (a.reshape(members + a.shape[1:]) for a in arrays)
    return SingularVectors(values, vectors, evolved, converged, found._operator)


def attainable_tolerance(operator: Operator) -> float:
    """The default tolerance of Lanczos's method, unless the operator's numbers are too coarse."""
    return float(np.clip(100 * max(operator.precision(), operator.tangent_error()), 1e-6, 0.1))


def _diagonal(mask: Any, space: Space) -> Any:
    from scipy.sparse import diags

    if np.shape(mask) != (space.size,) or not np.any(mask):
        raise InputError(
            f"The mask has shape {np.shape(mask)} and {np.count_nonzero(mask)} points. Give True "
            f"or False for each of the {space.size} values of the state, and at least one True."
        )
    return diags(np.asarray(mask, float))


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

    if "adjoint" in operator.lacks:
        return _from_propagator(operator, X, count, S, C)

    evolved: list[Array] = []

    def forward(v: Array) -> Array:
        evolved.append(operator.tangent(X, S.matvec(v)).copy())
        return np.asarray(C.matvec(evolved[-1]))

    def backward(u: Array) -> Array:
        return np.asarray(S.rmatvec(operator.adjoint(X, C.rmatvec(u))))

    basis, values, mixing = np.empty((0, S.shape[1])), np.empty(0), np.empty((0, 0))
    shape, settled, has_converged = (C.shape[0], S.shape[1]), None, True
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
            has_converged = False
            break
    vectors = np.reshape([S.matvec(v) for v in mixing @ basis], (-1, inputs.size))
    at_end = np.zeros((len(values), outputs.size))
    for shares, image in zip(mixing.T, evolved, strict=True):
        at_end += np.outer(shares, image)
    return SingularVectors(values, vectors, at_end, has_converged, operator)


def _from_propagator(operator: Operator, X: Array, count: int, S: Any, C: Any) -> SingularVectors:
    """With a tangent linear run for each column of S, and no adjoint."""
    require_affordable(operator)
    columns = S.matmat(np.eye(S.shape[1])).T * operator.inputs.is_free
    columns = columns[columns.any(axis=1)]
    parts = batches(*columns.shape)
    evolved = np.concatenate([operator.tangent(X, columns[part]).copy() for part in parts])
    if not np.isfinite(images := C.matmat(evolved.T)).all():
        raise InputError(NOT_FINITE)
    _, values, mixing = np.linalg.svd(images, full_matrices=False)
    kept = np.flatnonzero(values**2 > NEGLIGIBLE * values[0] ** 2)[:count]
    vectors = mixing[kept] @ columns, mixing[kept] @ evolved
    return SingularVectors(values[kept], *vectors, True, operator)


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
    room, v = basis, None
    for size in range(1, min(shape) + 1):
        if v is None:
            start = backward(rng.standard_normal(shape[0]))
            v = _orthogonal(start, basis, np.sqrt(NEGLIGIBLE) * np.linalg.norm(start))
            if v is None:
                return
        if size > len(room):  # a copy at each step would hold a large basis twice
            room = np.empty((2 * size, shape[1]))
            room[: size - 1] = basis
        basis = room[:size]
        basis[-1] = v / np.linalg.norm(v)
        images.append(forward(basis[-1]))
        if not np.isfinite(images[-1]).all():
            raise InputError(NOT_FINITE)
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
