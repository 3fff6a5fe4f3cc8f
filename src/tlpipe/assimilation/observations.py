"""Observations, and the operators H that predict them from a state."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tlpipe.assimilation.covariance import Factor
from tlpipe.assimilation.operators import Operator, is_operator
from tlpipe.errors import InputError
from tlpipe.numerics.arrays import Array, as_finite


class ObservationOperator(ABC):
    """H, linear or not. As in a model, leading axes are members and must broadcast."""

    @abstractmethod
    def __call__(self, X: Array) -> Array: ...

    @abstractmethod
    def tangent(self, X: Array, x: Array) -> Array: ...

    @abstractmethod
    def adjoint(self, X: Array, y: Array) -> Array: ...


class Matrix(ObservationOperator):
    """H(X) = H X, with one row for each observation: dense, sparse or a LinearOperator."""

    def __init__(self, H: Any) -> None:
        name = "The observation matrix"
        H = H if is_operator(H) else np.atleast_2d(as_finite(H, name))
        self._H, self._shape = Operator(H, name) if is_operator(H) else Factor(H), H.shape

    def __call__(self, X: Array) -> Array:
        if self._shape[1:] != X.shape[-1:]:
            raise InputError(
                f"The observation matrix has shape {self._shape}. "
                f"Give it one column for each of the state's {X.shape[-1]} values."
            )
        return self._H(X)

    def tangent(self, X: Array, x: Array) -> Array:
        return self._H(x)

    def adjoint(self, X: Array, y: Array) -> Array:
        return self._H.T(y)


class Points(ObservationOperator):
    """Some of the state's values, by default all, each seen through an optional function."""

    def __init__(
        self,
        indices: ArrayLike | slice = slice(None),
        function: Callable[[Array], Array] | None = None,
        derivative: Callable[[Array], Array] | None = None,
    ) -> None:
        if (function is None) != (derivative is None):
            raise InputError(
                "Points has only one of function and derivative. Give both or neither."
            )
        self._where: Any = indices if isinstance(indices, slice) else np.atleast_1d(indices)
        if not isinstance(indices, slice) and np.size(indices) == 0:
            self._where = slice(0)  # an empty list would be one of floats
        self._function, self._derivative = function, derivative

    def __call__(self, X: Array) -> Array:
        try:
            values = X[..., self._where]
        except IndexError as error:
            raise InputError(
                f"An observed point is not in the state: {error}. "
                f"Give whole numbers from 0 to {X.shape[-1] - 1}."
            ) from None
        return self._function(values) if self._function else values

    def tangent(self, X: Array, x: Array) -> Array:
        return self._slope(X) * x[..., self._where]

    def adjoint(self, X: Array, y: Array) -> Array:
        y = self._slope(X) * y
        out = np.zeros((*y.shape[:-1], X.shape[-1]))
        if isinstance(self._where, slice):
            out[..., self._where] = y
        else:
            np.add.at(out.T, self._where, y.T)  # a point may be observed twice
        return out

    def _slope(self, X: Array) -> Array | float:
        return self._derivative(X[..., self._where]) if self._derivative else 1.0


ALL_POINTS = Points()


@dataclass(frozen=True, eq=False)
class Observations:
    """What is observed at one time. Errors at different times are independent."""

    time: float  # since the start of the window, in the units of dt; it may lie between steps
    values: ArrayLike  # (..., observation); NaN, or masked, where nothing is observed
    covariance: ArrayLike  # R: one variance, one for each observation, or a matrix
    operator: ObservationOperator = ALL_POINTS
