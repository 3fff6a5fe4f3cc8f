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
    """What all models have in common. To write one, subclass `TendencyModel` or `StepModel`.

    A state is a flat array. A method that takes states of shape (..., size) treats the leading axes
    as members, and those of its arguments must broadcast. A subclass may use any name that is not
    listed here for its own purposes.

    Attributes:
        size: The number of values in a state.
        dt: The time step. Its unit is the unit of all times in `tlpipe.methods` and
            `tlpipe.assimilation`.
        units: The names of the units of the state, the norm and the time, which label results. By
            default they are pure numbers.
    """

    size: int
    dt: float
    units = Units()

    @abstractmethod
    def step(self, X: Array) -> Array:
        """Advance the nonlinear model by one time step.

        Args:
            X: States, of shape (..., size).

        Returns:
            The states a time `dt` later, of the same shape.
        """

    @abstractmethod
    def tangent(self, X: Array, x: Array) -> Array:
        """Apply the derivative of the model to a perturbation.

        That is the derivative of `tendency` for a `TendencyModel`, and of `step` for a `StepModel`.

        Args:
            X: The states at which the derivative is taken, of shape (..., size).
            x: Perturbations of them, of shape (..., size), in the state's units.

        Returns:
            The change in the tendency, or in the next state, to first order, of shape (..., size).
        """

    @abstractmethod
    def adjoint(self, X: Array, y: Array) -> Array:
        """Apply the transpose of `tangent`. It is the plain transpose, whatever `inner` is.

        Args:
            X: The states at which the derivative is taken, of shape (..., size).
            y: A gradient with respect to the tendency, or to the next state, of shape (..., size).

        Returns:
            The gradient with respect to the state X, of shape (..., size).
        """

    def inner(self, x: Array, y: Array) -> Array:
        """Take the inner product in which perturbations are measured. By default it is Σ x y.

        Args:
            x: Perturbations, of shape (..., size).
            y: Other perturbations, of shape (..., size).

        Returns:
            One number for each member, of shape (...).
        """
        return dot(as_states(x, self.size), as_states(y, self.size))[..., 0][()]

    def norm(self, x: Array) -> Array:
        """Measure the size of perturbations, as the square root of `inner(x, x)`.

        Args:
            x: Perturbations, of shape (..., size).

        Returns:
            One number for each member, of shape (...).
        """
        return np.sqrt(self.inner(x, x))

    def random_perturbation(self, rng: np.random.Generator, norm: float) -> Array:
        """Draw a perturbation of a given size, as white noise in the state's values.

        Args:
            rng: The source of random numbers, such as `np.random.default_rng(0)`.
            norm: The size, in the model's norm.

        Returns:
            The perturbation, of shape (size,).
        """
        x = rng.standard_normal(self.size)
        return norm * x / self.norm(x)

    def initial_state(self, rng: np.random.Generator) -> Array:
        """Draw a state to start from. Run the model for a while from it, to reach its usual states.

        Args:
            rng: The source of random numbers, such as `np.random.default_rng(0)`.

        Returns:
            The state, of shape (size,).
        """
        return rng.standard_normal(self.size)

    def run(self, X: Array, steps: int) -> Array:
        """Run the nonlinear model. To keep the states on the way, use `tlpipe.methods.Trajectory`.

        Args:
            X: The initial states, of shape (..., size).
            steps: The number of time steps, zero or more.

        Returns:
            The final states, of the same shape.

        Raises:
            BlowUpError: If the run overflows.
        """
        X = as_states(X, self.size)
        if steps < 0:
            raise InputError(f"Cannot run {steps} steps. Give zero or more.")
        if not np.isfinite(X).all():
            raise InputError("The initial state holds NaN or infinity. Give finite values.")
        return scheme_of(self).run(X, steps) if steps else X.copy()

    def to_flat(self, state: Any, t: ArrayLike = 0.0) -> Array:
        """Turn a state in the model's own form into the flat array that tlpipe's methods take.

        Args:
            state: The state as the model's own code has it, such as a dictionary of arrays for a
                model from a file. For a built-in model that is the flat array itself.
            t: The time of the state, in the unit of `dt`. It counts only if the model depends on
                time.

        Returns:
            The flat state, of shape (..., size).
        """
        return as_states(state, self.size).copy()

    def from_flat(self, X: Array) -> Any:
        """Turn a flat array back into a state in the model's own form. This undoes `to_flat`.

        Args:
            X: Flat states, of shape (..., size).

        Returns:
            The state as the model's own code has it.
        """
        return as_states(X, self.size).copy()

    def time_of(self, X: Array) -> Array:
        """Read the time that a flat state carries.

        Args:
            X: Flat states, of shape (..., size).

        Returns:
            The times, of shape (...), in the unit of `dt`. They are zero unless the model depends
            on time.
        """
        return np.zeros(as_states(X, self.size).shape[:-1])[()]

    # A subclass may use any name but the public ones. So tlpipe reaches what else it needs through
    # `space_of`, `scheme_of` and `operator_of`, which a built-in model adapts in these methods.
    def __tlpipe_space__(self) -> Space:
        return ModelSpace(self)

    def __tlpipe_scheme__(self) -> Scheme:
        return Scheme(self)

    def __tlpipe_operator__(self) -> Operator:
        space = space_of(self)
        return Operator(space, space, *own_functions(self), where=partial(_where, self))


class TendencyModel(Model):
    """A model dX/dt = tendency(X), which tlpipe integrates by the fourth-order Runge-Kutta scheme.

    To write one, subclass this, set `size` and `dt`, and write `tendency` and its `tangent` and
    `adjoint`. Then test those two with `tlpipe.methods.verify`.

    Examples:
        >>> from tlpipe.models import TendencyModel
        >>> class Logistic(TendencyModel):
        ...     size, dt = 1, 0.1
        ...     def tendency(self, X):
        ...         return X * (1 - X)
        ...     def tangent(self, X, x):
        ...         return (1 - 2 * X) * x
        ...     def adjoint(self, X, y):
        ...         return (1 - 2 * X) * y
        >>> Logistic().run([0.5], steps=10).round(4)  # 1 / (1 + exp(-1))
        array([0.7311])
    """

    @abstractmethod
    def tendency(self, X: Array) -> Array:
        """Evaluate the right-hand side of the model's equation.

        Args:
            X: States, of shape (..., size).

        Returns:
            dX/dt, of the same shape, in the state's units per unit of model time.
        """

    def dissipation(self, x: Array) -> Array:
        """Apply the linear damping that `quasi_inverse` reverses in `tlpipe.methods.relinearize`.

        By default this is the whole linear part of the tendency.

        Args:
            x: Perturbations, of shape (..., size).

        Returns:
            The damping's share of dx/dt, of the same shape.
        """
        return self.tangent(np.zeros_like(x), x)

    def step(self, X: Array) -> Array:
        return scheme_of(self).stages(X)[1]

    def __tlpipe_scheme__(self) -> Scheme:
        return RungeKutta(self)


class StepModel(Model):
    """A model with a time scheme of its own.

    To write one, subclass this, set `size` and `dt`, and write `step` and that step's `tangent` and
    `adjoint`. It works with all of tlpipe but inverse runs, `relaxation` and `quasi_inverse`.
    """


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
