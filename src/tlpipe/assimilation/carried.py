"""The physical part of a flat state, without the values that its model only carries along.

Those come last, such as a clock or a counter. They have no errors, so 4D-Var never changes them.
Nor does it change land, which keeps its place among the physical values.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from tlpipe.assimilation.operators import is_operator
from tlpipe.models.base import Model, space_of
from tlpipe.numerics.arrays import Array, as_numbers, as_states


def physical_size(model: Model) -> int:
    return model.size - space_of(model).carried


def padded(x: Array, size: int) -> Array:
    """With zeros at the end, up to this size."""
    if x.shape[-1] == size:
        return x
    return np.concatenate([x, np.zeros((*x.shape[:-1], size - x.shape[-1]))], axis=-1)


def physical_values(values: ArrayLike, model: Model) -> Array:
    """From states of either size."""
    states, size = np.asarray(values, np.float64), physical_size(model)
    return states[..., :size] if states.shape[-1:] == (model.size,) else as_states(states, size)


def physical_block(matrix: Any, model: Model, name: str, columns: bool = True) -> Any:
    """Of a matrix or a diagonal for the whole state, the physical rows and perhaps columns.

    One of any other size is left as it is.
    """
    size = physical_size(model)
    if size == model.size:
        return matrix
    if not is_operator(matrix):
        matrix = as_numbers(matrix, name)
    axes = len(matrix.shape) if columns else 1
    if not matrix.shape or matrix.shape[:axes] != (model.size,) * axes:
        return matrix
    if not is_operator(matrix):
        return matrix[(slice(size),) * axes]
    return _selected(sparse.eye_array(size, model.size), matrix, columns)


def without_land(matrix: Any, model: Model, columns: bool = True) -> Any:
    """A physical matrix as an operator whose rows, and perhaps columns, are zero over land."""
    is_sea = space_of(model).is_free[: physical_size(model)]
    shape = np.shape(matrix)
    if is_sea.all() or len(shape) != 2 or set(shape[: 1 + columns]) != {len(is_sea)}:
        return matrix
    return _selected(sparse.diags_array(is_sea * 1.0), matrix, columns)


def _selected(selection: Any, matrix: Any, columns: bool) -> Any:
    left = aslinearoperator(selection.tocsr())
    rows = left @ aslinearoperator(matrix if is_operator(matrix) else np.asarray(matrix))
    return rows @ left.T if columns else rows
