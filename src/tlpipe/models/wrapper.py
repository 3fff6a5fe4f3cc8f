"""The base of models that put another time scheme around a given model."""

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tlpipe.models.base import Model, operator_of, own_functions, space_of
from tlpipe.numerics.arrays import Array
from tlpipe.operators.operator import Operator
from tlpipe.operators.space import Space


class Wrapper(Model):
    """All that does not depend on the time scheme is the wrapped model's."""

    def __init__(self, model: Model) -> None:
        self.__model, self.size, self.dt, self.units = model, model.size, model.dt, model.units

    def initial_state(self, rng: np.random.Generator) -> Array:
        return self.__model.initial_state(rng)

    def random_perturbation(self, rng: np.random.Generator, norm: float) -> Array:
        return self.__model.random_perturbation(rng, norm)

    def inner(self, x: Array, y: Array) -> Array:
        return self.__model.inner(x, y)

    def to_flat(self, state: Any, t: ArrayLike = 0.0) -> Array:
        return self.__model.to_flat(state, t)

    def from_flat(self, X: Array) -> Any:
        return self.__model.from_flat(X)

    def time_of(self, X: Array) -> Array:
        return self.__model.time_of(X)

    def __tlpipe_space__(self) -> Space:
        space = copy(space_of(self.__model))
        space.inner = self.inner  # which a subclass may have changed
        return space

    def __tlpipe_operator__(self) -> Operator:
        forward, tangent, adjoint = own_functions(self)
        return replace(operator_of(self.__model), forward=forward, tangent=tangent, adjoint=adjoint)
