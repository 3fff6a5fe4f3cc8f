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
    """The function H that predicts the observed values from a state. It may be nonlinear.

    `Points` and `Matrix` cover the usual cases. For any other, subclass this and write `__call__`,
    `tangent` and `adjoint`. As in a model, leading axes are members and must broadcast.
    """

    @abstractmethod
    def __call__(self, X: Array) -> Array:
        """Predict the observations.

        Args:
            X: States, of shape (..., size).

        Returns:
            H(X), of shape (..., observation), in the units of the observations.
        """

    @abstractmethod
    def tangent(self, X: Array, x: Array) -> Array:
        """Apply the derivative of H to a perturbation.

        Args:
            X: The states at which the derivative is taken, of shape (..., size).
            x: Perturbations of them, of shape (..., size).

        Returns:
            The change in the predicted values to first order, of shape (..., observation).
        """

    @abstractmethod
    def adjoint(self, X: Array, y: Array) -> Array:
        """Apply the transpose of `tangent`.

        Args:
            X: The states at which the derivative is taken, of shape (..., size).
            y: A gradient with respect to the predicted values, of shape (..., observation).

        Returns:
            The gradient with respect to the state, of shape (..., size).
        """


class Matrix(ObservationOperator):
    """An observation operator that multiplies the state by a matrix.

    Args:
        H: The matrix, of shape (observation, size): an array, a sparse matrix or a SciPy
            LinearOperator with its transpose.

    Examples:
        >>> import numpy as np
        >>> from tlpipe.assimilation import Matrix
        >>> Matrix([[0.5, 0.5, 0.0]])(np.array([1.0, 3.0, 20.0]))  # the mean of the first two
        array([2.])
    """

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
    """An observation operator that picks some of the state's values, and may transform each.

    Args:
        indices: The positions in the state that are observed, from 0, of shape (observation,), or a
            slice. The default is all. A position may be given twice.
        function: A function that is applied to each picked value, such as `np.square`.
        derivative: The derivative of that function, likewise by value. Give both or neither.

    Examples:
        >>> import numpy as np
        >>> from tlpipe.assimilation import Points
        >>> Points([0, 2], np.square, lambda X: 2 * X)(np.array([1.0, 3.0, 20.0]))
        array([  1., 400.])
    """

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
    """What is observed at one time. The errors of different `Observations` are independent.

    Attributes:
        time: The time since the start of the window, in the unit of the model's `dt`. Between two
            steps, the state is interpolated linearly.
        values: The observed values, of shape (..., observation). One that is NaN or masked counts
            as not observed.
        covariance: The covariance R of their errors, in their units squared. It is one variance,
            variances of shape (observation,), or a matrix of shape (observation, observation).
        operator: What predicts the values from a state. By default the whole state is observed.
    """

    time: float
    values: ArrayLike
    covariance: ArrayLike
    operator: ObservationOperator = ALL_POINTS
