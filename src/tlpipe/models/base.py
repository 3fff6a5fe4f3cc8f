"""The model interface. Upper-case X is a state, lower-case x and y are perturbations."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tlpipe.errors import InputError
from tlpipe.models.schemes import RungeKutta, Scheme
from tlpipe.numerics.arrays import Array, as_states, dot
from tlpipe.operators.operator import Operator
from tlpipe.operators.space import Space


class Units(NamedTuple):
    """How results are labelled, in the notation of the CF conventions."""

    state: str = "1"
    norm: str = "1"
    time: str = "1"
    time_scale: float = 1.0  # one `time` in the units of dt
    state_name: str = "model state"


class Model(ABC):
    """What every method can rely on. Subclass `TendencyModel` or `StepModel`.

    A subclass may use any other name. tlpipe reaches what else it needs through `space_of`,
    `scheme_of` and `operator_of`, and a built-in model adapts those in the `__tlpipe_` methods.
    """

    size: int
    dt: float
    units = Units()

    @abstractmethod
    def step(self, X: Array) -> Array:
        """The state one time step later."""

    @abstractmethod
    def tangent(self, X: Array, x: Array) -> Array:
        """The derivative at X of the model's tendency, or else of its step, applied to x."""

    @abstractmethod
    def adjoint(self, X: Array, y: Array) -> Array:
        """The plain transpose of `tangent`, applied to y."""

    def inner(self, x: Array, y: Array) -> Array:
        """The inner product in which perturbations are compared; by default Euclidean."""
        return dot(as_states(x, self.size), as_states(y, self.size))[..., 0][()]

    def norm(self, x: Array) -> Array:
        return np.sqrt(self.inner(x, x))

    def random_perturbation(self, rng: np.random.Generator, norm: float) -> Array:
        """White noise in the model's coordinates, scaled to this norm."""
        x = rng.standard_normal(self.size)
        return norm * x / self.norm(x)

    def initial_state(self, rng: np.random.Generator) -> Array:
        """A random state from which to spin up."""
        return rng.standard_normal(self.size)

    def run(self, X: Array, steps: int) -> Array:
        """The state after so many steps."""
        X = as_states(X, self.size)
        if steps < 0:
            raise InputError(f"Cannot run {steps} steps. Give zero or more.")
        if not np.isfinite(X).all():
            raise InputError("The initial state holds NaN or infinity. Give finite values.")
        return scheme_of(self).run(X, steps) if steps else X.copy()

    def to_flat(self, state: Any, t: ArrayLike = 0.0) -> Array:
        """The flat array of a state at time t, given in the form that the model's own code uses."""
        return as_states(state, self.size).copy()

    def from_flat(self, X: Array) -> Any:
        """The state in the form that the model's own code uses."""
        return as_states(X, self.size).copy()

    def time_of(self, X: Array) -> Array:
        """The time that a flat state carries; zero if the model does not depend on the time."""
        return np.zeros(as_states(X, self.size).shape[:-1])[()]

    def __tlpipe_space__(self) -> Space:
        return ModelSpace(self)

    def __tlpipe_scheme__(self) -> Scheme:
        return Scheme(self)

    def __tlpipe_operator__(self) -> Operator:
        space = space_of(self)
        return Operator(space, space, *own_functions(self), where=partial(_where, self))


class TendencyModel(Model):
    """dX/dt = tendency(X), integrated by fourth-order Runge-Kutta."""

    @abstractmethod
    def tendency(self, X: Array) -> Array:
        """The time derivative of the state."""

    def dissipation(self, x: Array) -> Array:
        """The linear damping b(x) of (34); by default the whole linear part of the tendency."""
        return self.tangent(np.zeros_like(x), x)

    def step(self, X: Array) -> Array:
        return scheme_of(self).stages(X)[1]

    def __tlpipe_scheme__(self) -> Scheme:
        return RungeKutta(self)


class StepModel(Model):
    """A model with a time scheme of its own. `tangent` and `adjoint` are those of its `step`."""


class ModelSpace(Space):
    """The states of a model, measured and perturbed by its public methods."""

    def __init__(self, model: Model) -> None:
        super().__init__(model.size, model.inner)
        self.model, self.is_euclidean = model, type(model).inner is Model.inner
        self.norm_units = model.units.norm

    def perturbation(self, rng: np.random.Generator, X: Array, norm: float) -> Array:
        return self.model.random_perturbation(rng, norm)


def space_of(model: Model) -> Space:
    """What the values of the model's flat state mean."""
    return model.__tlpipe_space__()


def scheme_of(model: Model) -> Scheme:
    """The model's time scheme, which makes its nonlinear and linear runs."""
    return model.__tlpipe_scheme__()


def operator_of(model: Model) -> Operator:
    """The model's tendency, or else its step, with `tangent` and `adjoint`."""
    return model.__tlpipe_operator__()


def window_of(model: Model, steps: int) -> Operator:
    """So many steps of the model, with the standard tangent linear and adjoint runs."""
    scheme = scheme_of(model)
    return replace(
        operator_of(model),
        forward=partial(scheme.run, steps=steps),
        tangent=partial(scheme.run_tangent, steps=steps),
        adjoint=partial(scheme.run_adjoint, steps=steps),
    )


def own_functions(model: Model) -> tuple[Any, Any, Any]:
    """The function of which `tangent` is the derivative, and then the tangent and the adjoint."""
    forward = model.tendency if isinstance(model, TendencyModel) else model.step
    return forward, model.tangent, model.adjoint


def _where(model: Model, function: str) -> str:
    return f"{type(model).__name__}.{function}".rstrip(".")


def require_positive(**parameters: float) -> None:
    for name, value in parameters.items():
        if not 0 < value < np.inf:
            raise InputError(f"{name} is {value}. Give a finite number above zero.")
