"""How well a linear estimate matches the true increment."""

from dataclasses import dataclass

import numpy as np

from tlpipe.models.base import Model
from tlpipe.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Indices:
    similarity: Array  # l of (29)
    angle: Array  # α of (30), in degrees
    relative_norm: Array  # R of (31)
    error_norm: Array  # d of (32)
    relative_error: Array  # R_d of (33)


def compare(model: Model, x: Array, estimate: Array) -> Indices:
    """The five indices. Those that divide by a norm of zero are not finite."""
    norm, error_norm = model.norm(x), model.norm(x - estimate)
    angle = angle_between(model, x, estimate)
    with np.errstate(divide="ignore", invalid="ignore"):
        return Indices(
            similarity=np.cos(np.radians(angle)),
            angle=angle,
            relative_norm=model.norm(estimate) / norm,
            error_norm=error_norm,
            relative_error=error_norm / norm,
        )


def angle_between(model: Model, x: Array, y: Array) -> Array:
    """In degrees, from the chord: the arccosine of (29) cannot resolve less than 1e-6 of them."""
    with np.errstate(divide="ignore", invalid="ignore"):
        u, v = x / model.norm(x)[..., None], y / model.norm(y)[..., None]
    return np.degrees(2 * np.arctan2(model.norm(u - v), model.norm(u + v)))
