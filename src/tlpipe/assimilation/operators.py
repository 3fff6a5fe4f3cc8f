"""SciPy's sparse matrices and linear operators, made to act on the last axis."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from tlpipe.errors import InputError
from tlpipe.numerics.arrays import Array, as_finite


def is_operator(matrix: Any) -> bool:
    return sparse.issparse(matrix) or isinstance(matrix, LinearOperator)


class Operator:
    """It is given one flat vector at a time, which is all that many a `matvec` is written for."""

    def __init__(self, matrix: Any, name: str) -> None:
        if not is_operator(matrix):
            matrix = as_finite(matrix, name)
        if len(matrix.shape) != 2:
            raise InputError(f"{name} has shape {matrix.shape}. Give a matrix.")
        self._A, self.shape, self.name = aslinearoperator(matrix), matrix.shape, name
        self._dense = None if is_operator(matrix) else matrix

    def __call__(self, x: Array) -> Array:
        if self._dense is not None:
            return _each(self._dense, x)
        return self._apply(self._A.matvec, x, self.shape[0])

    def T(self, y: Array) -> Array:
        if self._dense is not None:
            return _each(self._dense.T, y)
        try:
            return self._apply(self._A.rmatvec, y, self.shape[1])
        except NotImplementedError:
            raise InputError(f"{self.name} has no transpose. Give it an rmatvec.") from None

    def _apply(self, product: Callable[[Array], Array], x: Array, size: int) -> Array:
        # A copy, since a product may work in place or return the same buffer each time.
        rows = [np.array(product(row.copy())) for row in x.reshape(-1, x.shape[-1])]
        if np.iscomplexobj(rows[0]):
            raise InputError(f"{self.name} gives complex values. Return their real part.")
        return np.array(rows, np.float64).reshape(*x.shape[:-1], size)


def _each(matrix: Array, x: Array) -> Array:
    """A product of its own for each vector, so that its bits do not depend on its batch."""
    return (matrix @ np.ascontiguousarray(x)[..., None])[..., 0]
