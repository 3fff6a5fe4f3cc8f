"""How well a linear estimate matches the true increment."""

from dataclasses import dataclass

import numpy as np

from tlpipe.models.base import Model
from tlpipe.numerics.arrays import Array

LONG_NAMES = {  # of the indices and the norms behind them, as results have them
    "similarity": "similarity index",
    "angle": "angle between the estimate and the true increment",
    "relative_norm": "norm of the estimate over that of the true increment",
    "error_norm": "norm of the error",
    "relative_error": "norm of the error over that of the true increment",
    "error_angle": "angle between the error and the true increment",
    "norm": "norm of the estimate",
    "true_norm": "norm of the true increment",
    "round_off": "norm of the increment that round-off alone would make",
}


@dataclass(frozen=True, eq=False)
class Indices:
    similarity: Array  # l of (29)
    angle: Array  # α of (30), in degrees
    relative_norm: Array  # R of (31)
    error_norm: Array  # d of (32)
    relative_error: Array  # R_d of (33)


def compare(model: Model, x: Array, estimate: Array) -> Indices:
    """The five indices. Those that divide by a norm of zero are not finite."""
    norms = model.norm(x), model.norm(estimate), model.norm(x - estimate)
    return from_norms(*norms, angle_between(model, x, estimate))


def from_norms(true_norm: Array, norm: Array, error_norm: Array, angle: Array) -> Indices:
    """The same from the norms of the true increment, the estimate and their difference."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return Indices(
            similarity=np.cos(np.radians(angle)),
            angle=angle,
            relative_norm=norm / true_norm,
            error_norm=error_norm,
            relative_error=error_norm / true_norm,
        )


def angle_between(model: Model, x: Array, y: Array) -> Array:
    """In degrees, from the chord: the arccosine of (29) cannot resolve less than 1e-6 of them."""
    with np.errstate(divide="ignore", invalid="ignore"):
        u, v = x / model.norm(x)[..., None], y / model.norm(y)[..., None]
    return np.degrees(2 * np.arctan2(model.norm(u - v), model.norm(u + v)))


def angle_from_product(product: Array, true_norm: Array, norm: Array) -> Array:
    """In degrees, for vectors too large to hold, of which only the inner product is known."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.degrees(np.arccos(np.clip(product / true_norm / norm, -1, 1)))
