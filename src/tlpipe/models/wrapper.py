"""The base of models that put another time scheme around a given model."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tlpipe.models.base import Model
from tlpipe.numerics.arrays import Array


def forwarded(name: str, to: str = "_model") -> Any:
    """The attribute or method of this name that the wrapped model has."""
    return cached_property(lambda self: getattr(getattr(self, to), name))


class Wrapper(Model):
    """All that does not depend on the time scheme is the wrapped model's."""

    def __init__(self, model: Model) -> None:
        self._model, self.size, self.dt, self.units = model, model.size, model.dt, model.units

    def initial_state(self, rng: np.random.Generator) -> Array:
        return self._model.initial_state(rng)

    def random_perturbation(self, rng: np.random.Generator, norm: float) -> Array:
        return self._model.random_perturbation(rng, norm)

    def inner(self, x: Array, y: Array) -> Array:
        return self._model.inner(x, y)

    def to_flat(self, state: Any, t: ArrayLike = 0.0) -> Array:
        return self._model.to_flat(state, t)

    def from_flat(self, X: Array) -> Any:
        return self._model.from_flat(X)

    def time_of(self, X: Array) -> Array:
        return self._model.time_of(X)

    _carried = forwarded("_carried")
    _precision = forwarded("_precision")
    _tangent_error = forwarded("_tangent_error")
    _scale = forwarded("_scale")
    _lacks = forwarded("_lacks")
    _takes_batches = forwarded("_takes_batches")
    _calls_per_tangent = forwarded("_calls_per_tangent")
    _notes = forwarded("_notes")
    _warnings = forwarded("_warnings")
    _is_free = forwarded("_is_free")
    _where = forwarded("_where")
    _variables = forwarded("_variables")
    _component = forwarded("_component")
    _to_dataset = forwarded("_to_dataset")
    _from_dataset = forwarded("_from_dataset")
    _perturbation = forwarded("_perturbation")
    _inner_matrix = forwarded("_inner_matrix")
    _diagonal = forwarded("_diagonal")
