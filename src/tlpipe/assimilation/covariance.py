"""Error covariances, and the control variables in which they are the identity."""

import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse.linalg import LinearOperator, cg

from tlpipe.assimilation.carried import padded, physical_block, physical_size, without_land
from tlpipe.assimilation.checks import check_adjoint, check_covariance
from tlpipe.assimilation.operators import Operator, is_operator
from tlpipe.errors import ConvergenceWarning, InputError
from tlpipe.models.base import Model, space_of
from tlpipe.numerics.arrays import Array, as_finite, as_numbers, shown_precision
from tlpipe.numerics.cases import Mask
from tlpipe.operators.operator import linear_operator

INVERSE_ITERATIONS = 5000


@dataclass(frozen=True, eq=False)
class SquareRoot:
    """A covariance that is given by a factor L, as L Lᵀ. It serves as `B` or `Q` of `FourDVar`.

    For an ensemble of N members, the columns of L are their departures from the mean over √(N - 1).

    Attributes:
        L: The factor, of shape (size, any), in the state's units: an array, a sparse matrix or a
            SciPy LinearOperator with its transpose.
    """

    L: Any


@dataclass(frozen=True, eq=False)
class Factor:
    """The diagonal of a matrix, a matrix, or one for each case. It acts on the last axis."""

    values: NDArray[np.floating]

    @classmethod
    def of_covariance(
        cls,
        covariance: ArrayLike,
        size: int,
        name: str,
        used: NDArray[np.bool_] | None = None,
        may_be_singular: bool = False,
    ) -> Self:
        """L with L Lᵀ = covariance. Values that are not `used` are decoupled from the others.

        The L of a singular matrix has a column for each direction in which there is any variance.
        """
        if is_operator(covariance) or isinstance(covariance, SquareRoot):
            raise InputError(f"{name} must be dense. Give variances, or a matrix as an array.")
        C = as_numbers(covariance, name)
        if used is not None and C.shape == (size,):  # what no case uses needs no variance
            C[~used.reshape(-1, size).any(axis=0)] = 1
        C = as_finite(C, name)
        if C.shape not in [(), (size,), (size, size)]:
            raise InputError(
                f"{name} has shape {C.shape}, but describes {size} values. "
                f"Give one variance, {size} variances, or a {size} by {size} matrix."
            )
        indefinite = f"{name} is not positive definite: its least eigenvalue is"
        if C.ndim < 2:
            if C.min() <= 0:
                raise InputError(f"{indefinite} {C.min():g}. Give variances above zero.")
            return cls(np.sqrt(C))
        if np.abs(C - C.T).max() > 1e-10 * np.abs(C).max():
            raise InputError(f"{name} is not symmetric. Give a covariance, not a factor of one.")
        precision = shown_precision(C)
        if used is not None and not used.all():
            C = np.where(used[..., None] & used[..., None, :], C, np.eye(size))
        try:
            return cls(np.linalg.cholesky(C))
        except np.linalg.LinAlgError:
            if may_be_singular and (L := _semidefinite_factor(C, precision)) is not None:
                return cls(L)
            least = np.linalg.eigvalsh(C).min()
            raise InputError(f"{indefinite} {least:.3g}. Add to its diagonal.") from None

    def __call__(self, x: Array) -> Array:
        # Unlike BLAS, einsum gives a member the same bits whatever the size of its batch.
        return np.einsum("...ij,...j->...i", self.values, x) if self._full else self.values * x

    @property
    def T(self) -> "Factor":
        return Factor(self.values.mT) if self._full else self

    def inverse(self) -> "Factor":
        if not self._full:
            return Factor(1 / self.values)
        is_square = self.values.shape[-1] == self.values.shape[-2]
        return Factor(np.linalg.inv(self.values) if is_square else np.linalg.pinv(self.values))

    def _only(self, kept: Mask) -> "Factor":
        return Factor(self.values[kept]) if self.values.ndim > 2 else self

    @property
    def _full(self) -> bool:
        return self.values.ndim > 1


def _semidefinite_factor(C: Array, precision: float) -> Array | None:
    """None if C is zero, or has an eigenvalue further below zero than round-off explains."""
    spread = np.sqrt(np.abs(C.diagonal()))
    scale = np.where(spread > 0, spread, 1)  # so that small variables count too
    values, vectors = np.linalg.eigh(C / np.outer(scale, scale))
    round_off = 10 * np.sqrt(len(C)) * precision * values[-1]
    if not values[-1] > 0 or values[0] < -round_off:
        return None
    kept = values > max(-values[0], np.finfo(float).eps * len(C))
    return spread[:, None] * vectors[:, kept] * np.sqrt(values[kept])


class Control(ABC):
    """The solvers' variable v, whose background term is ½ v · metric(v)."""

    size: int

    @abstractmethod
    def increment(self, v: Array) -> Array: ...

    @abstractmethod
    def adjoint(self, y: Array) -> Array:
        """Of `increment`, with respect to the metric."""

    @abstractmethod
    def of(self, increment: Array) -> Array:
        """The v that gives this increment."""

    def metric(self, v: Array) -> Array:
        return v


def control(covariance: Any, model: Model, name: str) -> Control:
    """For a covariance in any of the forms that FourDVar takes, of the physical or whole state."""
    if isinstance(covariance, Control):  # cycles factor their B only once
        return covariance
    size = physical_size(model)
    physical: Control
    if isinstance(covariance, SquareRoot):
        L = physical_block(covariance.L, model, f"The square root of {name}", columns=False)
        physical = _Root(without_land(L, model, columns=False), size, name)
    elif is_operator(covariance := physical_block(covariance, model, name)):
        physical = _Unfactored(without_land(covariance, model), size, name)
    else:
        is_sea = space_of(model).is_free[:size]
        L = Factor.of_covariance(covariance, size, name, is_sea, may_be_singular=True)
        physical = Factored(L, L.values.shape[-1] if L.values.ndim else size)
    return _Padded(physical, model)


def own_norm(model: Model) -> Control:
    """Without a B, the length of v is the model's norm of the increment."""
    name, size = "The inner product", physical_size(model)
    space = space_of(model)
    matrix = physical_block(space.matrix(), model, name)
    W = Factor.of_covariance(matrix, size, name, space.is_free[:size])
    return _Padded(Factored(W.inverse().T, size), model)


def is_physical(covariance: Any, model: Model) -> bool:
    """Whether its shape leaves out what the model carries along. One variance does not tell."""
    matrix = covariance.L if isinstance(covariance, SquareRoot) else covariance
    return np.shape(matrix)[:1] == (physical_size(model),)


class _Padded(Control):
    """An increment of the physical state, with zeros over land and for what is carried along."""

    def __init__(self, physical: Control, model: Model) -> None:
        self._physical, self.size = physical, physical.size
        self._is_free, self._whole = space_of(model).is_free[: physical_size(model)], model.size

    def increment(self, v: Array) -> Array:
        return padded(self._free(self._physical.increment(v)), self._whole)

    def adjoint(self, y: Array) -> Array:
        return self._physical.adjoint(self._free(y))

    def of(self, increment: Array) -> Array:
        return self._physical.of(self._free(increment))

    def metric(self, v: Array) -> Array:
        return self._physical.metric(v)

    def _free(self, x: Array) -> Array:
        return x[..., : len(self._is_free)] * self._is_free


class Factored(Control):
    """δx = L v, with an L that is easy to invert, if only within its range."""

    def __init__(self, L: Factor, size: int) -> None:
        self._L, self.size = L, size

    def increment(self, v: Array) -> Array:
        return self._L(v)

    def adjoint(self, y: Array) -> Array:
        return self._L.T(y)

    def of(self, increment: Array) -> Array:
        return self._L.inverse()(increment)


class _Root(Control):
    """δx = L v, with the user's L."""

    def __init__(self, L: Any, size: int, name: str) -> None:
        self._L, self._name = Operator(L, f"The square root of {name}"), name
        rows, self.size = self._L.shape
        if rows != size:
            raise InputError(
                f"{self._L.name} has shape {self._L.shape}. "
                f"Give it one row for each of the state's {size} values."
            )
        probe = np.random.default_rng(0).standard_normal(self.size)
        root = linear_operator(self._L.shape, self._L, self._L.T)
        names = {"tangent": "matvec", "adjoint": "rmatvec"}
        check_adjoint(replace(root, where=names.__getitem__), probe, probe, self._L.name)

    def increment(self, v: Array) -> Array:
        return self._L(v)

    def adjoint(self, y: Array) -> Array:
        return self._L.T(y)

    def of(self, increment: Array) -> Array:
        return self.adjoint(_divide(increment, self, self._name))


class _Unfactored(Control):
    """δx = B v. In the metric B, the solvers take the steps that they would with a square root."""

    def __init__(self, B: Any, size: int, name: str) -> None:
        self._B, self.size = Operator(B, name), size
        if self._B.shape != (size, size):
            raise InputError(
                f"{name} has shape {self._B.shape}, but describes {size} values. "
                f"Make it {size} by {size}, or give a factor as SquareRoot({name})."
            )
        check_covariance(self._B, size, name)

    def increment(self, v: Array) -> Array:
        return self._B(v)

    def adjoint(self, y: Array) -> Array:
        return y

    def of(self, increment: Array) -> Array:
        return _divide(increment, self, self._B.name)

    def metric(self, v: Array) -> Array:
        return self._B(v)


class Joined(Control):
    """Two independent halves of an increment, end to end."""

    def __init__(self, first: Control, second: Control) -> None:
        self._first, self._second, self.size = first, second, first.size + second.size

    def increment(self, v: Array) -> Array:
        return self._each("increment", v, self._first.size)

    def adjoint(self, y: Array) -> Array:
        return self._each("adjoint", y, y.shape[-1] // 2)

    def of(self, increment: Array) -> Array:
        return self._each("of", increment, increment.shape[-1] // 2)

    def metric(self, v: Array) -> Array:
        return self._each("metric", v, self._first.size)

    def _each(self, method: str, x: Array, cut: int) -> Array:
        parts = (self._first, x[..., :cut]), (self._second, x[..., cut:])
        return np.concatenate([getattr(half, method)(part) for half, part in parts], axis=-1)


def _divide(x: Array, by: Control, name: str) -> Array:
    """B⁻¹ x by conjugate gradients. No solver needs this, only the cost of a given state."""
    B = LinearOperator((x.shape[-1],) * 2, lambda y: by.increment(by.adjoint(y)), dtype=float)
    found = [cg(B, row, rtol=1e-7, maxiter=INVERSE_ITERATIONS) for row in x.reshape(-1, B.shape[0])]
    if any(failed for _, failed in found):
        warnings.warn(
            f"{name} is too nearly singular to invert, so this cost is not accurate. "
            "For an analysis, use history.cost.",
            ConvergenceWarning,
            stacklevel=5,
        )
    return np.reshape([row for row, _ in found], x.shape)
