"""Any model seen as a map from one time step to the next."""

import numpy as np

from tlpipe.models.base import Model, StepModel
from tlpipe.numerics.arrays import Array


class WholeStep(StepModel):
    """Makes a linearization act once a step, as in thesis (4.28), and not at every stage.

    The runs are the same. But a Runge-Kutta step of a bilinear model is of degree 16, so it takes
    eight points to be exact, where one at each stage would do.
    """

    def __init__(self, model: Model) -> None:
        self._model, self.size, self.dt, self.units = model, model.size, model.dt, model.units
        self._carried, self._precision, self._lacks = model._carried, model._precision, model._lacks

    def step(self, X: Array) -> Array:
        return self._model.step(X)

    def tangent(self, X: Array, x: Array) -> Array:
        stages, _ = self._model._stages(X)
        return self._model._linear_step([[X] for X in stages], [1], x)[1]

    def adjoint(self, X: Array, y: Array) -> Array:
        stages, _ = self._model._stages(X)
        return self._model._linear_step([[X] for X in stages[::-1]], [1], y, adjoint=True)[1]

    def inner(self, x: Array, y: Array) -> Array:
        return self._model.inner(x, y)

    def _inner_matrix(self) -> Array:
        return self._model._inner_matrix()

    def initial_state(self, rng: np.random.Generator) -> Array:
        return self._model.initial_state(rng)
