"""One model's nonlinear runs, with another model's tangent and adjoint."""

import math
from dataclasses import replace

import numpy as np

from tlpipe.errors import InputError
from tlpipe.models.base import Model, StepModel, TendencyModel, operator_of, scheme_of, space_of
from tlpipe.models.schemes import RungeKutta, Scheme, Stages
from tlpipe.models.wrapper import Wrapper
from tlpipe.numerics.arrays import Array, as_states
from tlpipe.operators.operator import Operator


def with_linear_model(model: Model, linear_model: Model) -> Model:
    """Give a model the tangent and the adjoint of another, such as a cheaper or a simpler one.

    Each step is linearized about the state that `model` has at its start.

    Args:
        model: The model that makes the nonlinear runs, and whose norm is used.
        linear_model: The model that makes the linear runs. Its state must have the same variables,
            and its `dt` must be a whole multiple of that of `model`.

    Returns:
        A model with the time step of `linear_model`, which works with every method.

    Examples:
        >>> from tlpipe.models import Lorenz63, with_linear_model
        >>> fine = Lorenz63(dt=0.01)
        >>> both = with_linear_model(fine, Lorenz63(dt=0.05))
        >>> both.run([1, 1, 20], steps=2) - fine.run([1, 1, 20], steps=10)
        array([0., 0., 0.])
    """
    kind = _WithTendency if isinstance(linear_model, TendencyModel) else _WithStep
    return kind(model, linear_model)


class _WithLinearModel(Wrapper):
    def __init__(self, model: Model, linear_model: Model) -> None:
        super().__init__(model)
        self._model, self._linear_model, self.dt = model, linear_model, linear_model.dt
        self._substeps = round(linear_model.dt / model.dt)
        if not math.isclose(self._substeps * model.dt, linear_model.dt):
            raise InputError(
                f"The linear model's dt, {linear_model.dt:g}, is not a multiple of the model's, "
                f"{model.dt:g}. Make it one."
            )
        self._translate = _Translation(model, linear_model)

    def step(self, X: Array) -> Array:
        for _ in range(self._substeps):
            X = self._model.step(X)
        return X

    def tangent(self, X: Array, x: Array) -> Array:
        t = self._translate
        return t.increment_back(self._linear_model.tangent(t.state(X), t.increment(x)))

    def adjoint(self, X: Array, y: Array) -> Array:
        t = self._translate
        return t.increment_back(self._linear_model.adjoint(t.state(X), t.increment(y)))

    def __tlpipe_operator__(self) -> Operator:
        own, linear = super().__tlpipe_operator__(), operator_of(self._linear_model)
        return replace(own, lacks=linear.lacks, tangent_error=linear.tangent_error)


class _WithStep(_WithLinearModel, StepModel):
    def __tlpipe_scheme__(self) -> Scheme:
        return _Substeps(self)


class _WithTendency(_WithLinearModel, TendencyModel):
    _linear_model: TendencyModel

    def tendency(self, X: Array) -> Array:
        t = self._translate
        return t.increment_back(self._linear_model.tendency(t.state(X)))

    def dissipation(self, x: Array) -> Array:
        t = self._translate
        return t.increment_back(self._linear_model.dissipation(t.increment(x)))

    def __tlpipe_scheme__(self) -> Scheme:
        return _LinearModelsStages(self)


class _Substeps(Scheme):
    def run(self, X: Array, steps: int, done: int = 0) -> Array:
        substeps = self.model._substeps
        return scheme_of(self.model._model).run(X, steps * substeps, done * substeps)


class _LinearModelsStages(_Substeps, RungeKutta):
    def stages(self, X: Array) -> tuple[Stages, Array]:
        """Within a step the stages are the linear model's own, and the next starts on the run."""
        t = self.model._translate
        stages, _ = scheme_of(self.model._linear_model).stages(t.state(X))
        return [t.state_back(stage, X) for stage in stages], self.model.step(X)


class _Translation:
    """From the flat arrays of the model to those of the linear model, and back.

    The two may order their variables differently. Each counts its clock, if any, in its own steps.
    """

    def __init__(self, model: Model, linear_model: Model) -> None:
        self._size, self._linear_size = model.size, linear_model.size
        self._order = _order(model, linear_model)
        self._is_free = space_of(model).is_free
        tick, linear_tick = (float(m.time_of(np.ones(m.size))) for m in (model, linear_model))
        if linear_tick and not tick:
            raise InputError(
                "The linear model depends on the time, but the model's runs have no clock. "
                "Let both depend on it, or neither."
            )
        self._clock_ratio = tick / linear_tick if linear_tick else 0.0
        integers = space_of(linear_model).carried - bool(linear_tick)
        if integers not in (0, space_of(model).carried - bool(tick)):
            raise InputError(
                f"The linear model's state has {integers} integers that the model's runs cannot "
                "supply. Give both states the same integers, or the linear model's none."
            )
        self._shared = np.r_[self._order, len(self._order) + np.arange(integers)]

    def state(self, X: Array) -> Array:
        X = as_states(X, self._size)
        if self._clock_ratio:
            return np.concatenate([X[..., self._shared], X[..., -1:] * self._clock_ratio], axis=-1)
        return X[..., self._shared]

    def state_back(self, theirs: Array, X: Array) -> Array:
        """What the linear model lacks is taken from X."""
        X = X.copy()
        X[..., self._shared] = theirs[..., : len(self._shared)]
        if self._clock_ratio:
            X[..., -1] = theirs[..., -1] / self._clock_ratio
        return X

    def increment(self, x: Array) -> Array:
        x = as_states(x, self._size)
        theirs = np.zeros((*x.shape[:-1], self._linear_size))
        theirs[..., : len(self._order)] = np.where(self._is_free, x, 0)[..., self._order]
        return theirs

    def increment_back(self, theirs: Array) -> Array:
        x = np.zeros((*theirs.shape[:-1], self._size))
        x[..., self._order] = theirs[..., : len(self._order)]
        return np.where(self._is_free, x, 0)


def _order(model: Model, linear_model: Model) -> np.ndarray:
    """For each real value of the linear model's state, its index in the model's."""
    ours, theirs = (
        {name: np.arange(m.size)[place] for name, place in space_of(m).parts.items()}
        for m in (model, linear_model)
    )
    sizes = [{name: len(place) for name, place in places.items()} for places in (ours, theirs)]
    if sizes[0] == sizes[1]:
        return np.concatenate([ours[name] for name in theirs])
    total, linear_total = (sum(counts.values()) for counts in sizes)
    if total == linear_total and 1 in (len(ours), len(theirs)):  # a single array stands for all
        return np.arange(total)
    model_has, linear_has = (", ".join(f"{n} in {name}" for name, n in s.items()) for s in sizes)
    raise InputError(
        f"The model's state has these numbers of values: {model_has}. The linear model's has "
        f"{linear_has}. Give both the same variables."
    )
