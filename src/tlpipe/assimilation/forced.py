"""The model of a weak constraint. Its state is X, followed by a constant forcing η."""

from dataclasses import replace

import numpy as np

from tlpipe.models.base import Model, StepModel, TendencyModel, operator_of
from tlpipe.numerics.arrays import Array
from tlpipe.operators.operator import Operator


def forced(model: Model) -> Model:
    """η enters linearly, so quadrature needs no more points than for the model itself."""
    return _Tendency(model) if isinstance(model, TendencyModel) else _Step(model)


def join(X: Array, forcing: Array | float) -> Array:
    return np.concatenate(np.broadcast_arrays(X, forcing), axis=-1)


class _Forced(Model):
    def __init__(self, model: Model) -> None:
        self._model, self.size, self.dt, self.units = model, 2 * model.size, model.dt, model.units

    def inner(self, x: Array, y: Array) -> Array:
        return self._model.inner(self._split(x)[0], self._split(y)[0])

    def __tlpipe_operator__(self) -> Operator:
        return replace(super().__tlpipe_operator__(), where=operator_of(self._model).where)

    def _split(self, X: Array) -> tuple[Array, Array]:
        return X[..., : self._model.size], X[..., self._model.size :]


class _Tendency(_Forced, TendencyModel):
    """dX/dt = tendency(X) + η."""

    _model: TendencyModel

    def tendency(self, X: Array) -> Array:
        X, eta = self._split(X)
        return join(self._model.tendency(X) + eta, 0.0)

    def tangent(self, X: Array, x: Array) -> Array:
        x, eta = self._split(x)
        return join(self._model.tangent(self._split(X)[0], x) + eta, 0.0)

    def adjoint(self, X: Array, y: Array) -> Array:
        y, _ = self._split(y)
        return join(self._model.adjoint(self._split(X)[0], y), y)


class _Step(_Forced, StepModel):
    """X ← step(X) + η dt."""

    def step(self, X: Array) -> Array:
        X, eta = self._split(X)
        return join(self._model.step(X) + self.dt * eta, eta)

    def tangent(self, X: Array, x: Array) -> Array:
        x, eta = self._split(x)
        return join(self._model.tangent(self._split(X)[0], x) + self.dt * eta, eta)

    def adjoint(self, X: Array, y: Array) -> Array:
        y, eta = self._split(y)
        return join(self._model.adjoint(self._split(X)[0], y), eta + self.dt * y)
