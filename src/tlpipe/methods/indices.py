"""How well a linear estimate matches the true increment."""

from dataclasses import dataclass, fields

from tlpipe.models.base import Model
from tlpipe.numerics.arrays import Array
from tlpipe.scoring.indices import from_vectors


@dataclass(frozen=True, eq=False)
class Indices:
    similarity: Array  # l of (29)
    angle: Array  # α of (30), in degrees
    relative_norm: Array  # R of (31)
    error_norm: Array  # d of (32)
    relative_error: Array  # R_d of (33)


def compare(model: Model, x: Array, estimate: Array) -> Indices:
    """The five indices. Those that divide by a norm of zero are not finite."""
    found = from_vectors(model.norm, x, estimate)
    return Indices(*(found[field.name] for field in fields(Indices)))
