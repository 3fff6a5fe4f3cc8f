"""How well a linear estimate matches the true increment."""

from dataclasses import dataclass, fields

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from tlpipe.errors import InputError
from tlpipe.methods.results import Dims, DrawnResult, Labels, dimensions
from tlpipe.models.base import Model
from tlpipe.numerics.arrays import Array
from tlpipe.scoring.indices import described, from_vectors


@dataclass(frozen=True, eq=False, repr=False)
class Indices(DrawnResult):
    """Five measures of how near an estimate is to the true increment. `compare` returns them.

    Each has the shape of the estimate without its last axis, and is measured in the model's norm.
    They are (29) to (33) of Stappers and Barkmeijer (2012).

    Attributes:
        similarity: The cosine of the angle between the two. 1 is the same pattern, and a linear
            model is said to hold while this is above 0.7.
        angle: That angle, in degrees.
        relative_norm: The estimate's norm over the true increment's. 1 is the right amplitude.
        error_norm: The norm of their difference, in the unit of the model's norm.
        relative_error: That over the true increment's norm. 0 is perfect, and 1 is as far off as
            an estimate of zero.
    """

    similarity: Array
    angle: Array
    relative_norm: Array
    error_norm: Array
    relative_error: Array

    def to_xarray(self) -> xr.Dataset:
        """Give the five indices on `iteration`, `lead_time` and `member`, if they have those.

        If `compare` had no `times`, the first axis of the true increment is called `index`.
        """
        found = {field.name: np.asarray(getattr(self, field.name)) for field in fields(self)}
        dims = dimensions(self._labels.axes, found["angle"].ndim)
        return self._labels.dataset(Indices, described(dims, found, self._labels.units.norm))


def compare(model: Model, x: Array, estimate: Array, *, times: ArrayLike | None = None) -> Indices:
    """Score a linear estimate against the true increment, in the model's norm.

    Args:
        model: The model whose norm is used.
        x: The true increment, which is the perturbed run less the control run. Its shape is
            (time, ..., size), or any other that ends in the state's size.
        estimate: A linear model's estimate of it, of the same shape. It may have one more axis in
            front, for the iterations of `relinearize`.
        times: The time of each increment along the first axis of `x`, in the unit of the model's
            `dt`, such as `control.times`. It only labels the result's dataset and figure.

    Returns:
        The five indices. Those that divide by a norm of zero are not finite.

    Examples:
        >>> from tlpipe.methods import Linearization, Trajectory, compare
        >>> from tlpipe.models import Lorenz63
        >>> model = Lorenz63()
        >>> control = Trajectory.run(model, [1, 1, 20], steps=100, every=50)
        >>> x = Trajectory.run(model, [3, 1, 20], steps=100, every=50).states - control.states
        >>> indices = compare(model, x, Linearization(control).tangent(x[0]), times=control.times)
        >>> indices.relative_error.round(2)
        array([0.  , 0.93, 0.52])
    """
    found = from_vectors(model.norm, x, estimate)
    times = None if times is None else np.asarray(times, float)
    if times is not None and (np.ndim(x) < 2 or times.shape != np.shape(x)[:1]):
        raise InputError(
            f"times has shape {times.shape}, and x has {np.shape(x)}. "
            "Give one time for each increment along the first axis of x."
        )
    axes: Dims = [
        *["iteration"] * (np.ndim(estimate) == np.ndim(x) + 1),
        *["index" if times is None else "lead_time"] * (np.ndim(x) > 1),
        ...,
    ]
    if np.ndim(estimate) > np.ndim(x) + 1:
        axes = [...]
    indices = Indices(*(found[field.name] for field in fields(Indices)))
    return indices._labelled(Labels(model, times, axes))
