"""The cost function (4.42).

Solvers work in scaled variables, in which the covariances are the identity: a control variable v
gives the increment, and departures are multiplied by R^-½. A *path* is a run at every stage of the
time scheme. With a weak constraint, paths and increments hold the state and then the forcing.
"""

from collections.abc import Iterable, Sequence
from copy import copy
from itertools import accumulate, pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from tlpipe.assimilation.batch import Batch
from tlpipe.assimilation.carried import padded, physical_values
from tlpipe.assimilation.checks import check_adjoint
from tlpipe.assimilation.covariance import Joined, control, is_physical, own_norm
from tlpipe.assimilation.forced import forced, join
from tlpipe.assimilation.observations import Observations
from tlpipe.config.cycling import MOST_WITHOUT_ADJOINT
from tlpipe.errors import InputError
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.stage_trajectory import StageModel, StageTrajectory, run_stages
from tlpipe.models.base import Model, operator_of
from tlpipe.numerics.arrays import Array, as_finite, as_states, dot
from tlpipe.numerics.cases import Mask, only
from tlpipe.operators.operator import linear_operator


class FourDVar:
    """A 4D-Var problem: a model, a background, and the observations of one window.

    Its cost function for an initial state X is J = ½ ‖X - background‖² in B⁻¹, plus ½ ‖y -
    H(M(X))‖² in R⁻¹ for each set of observations y. M is the model's run to their time, H their
    operator and R their covariance. `solve` finds the minimum.

    The adjoints are tested when the problem is made. A wrong one, a wrong tangent of an observation
    operator, or an operator B that is not symmetric, gives a `DerivativeWarning`.

    What the model only carries along, such as its clock, keeps the background's values. The
    background holds them, and B, Q and the observation operators may leave them out.

    Args:
        model: Any model. With no adjoint it may have at most 1000 values, as each gradient then
            takes one tangent linear run for each of them.
        background: The first estimate of the initial state, of shape (..., size). Leading axes are
            independent cases, which share B, Q and the observations' covariances and operators.
        B: The covariance of the background's error, in the state's units squared. It is one
            variance, variances of shape (size,), a dense or sparse matrix or a SciPy LinearOperator
            of shape (size, size), or a `SquareRoot`. None leaves the background term out.
        observations: One `Observations` for each time and kind of observation.
        steps: The length of the window, in time steps.
        Q: The covariance of the model's error, in any form that B may have. With it the model is a
            weak constraint: an unknown constant η is added to its tendency, and ½ ‖η‖² in Q⁻¹ to J.
            η is in the state's units per unit of model time.

    Attributes:
        model: The model.
        background: The background, as an array of shape (..., size).
        steps: The length of the window, in time steps.

    Examples:
        >>> from tlpipe.assimilation import FourDVar, Observations
        >>> from tlpipe.models import Lorenz63
        >>> model, truth = Lorenz63(), [1, 1, 20]
        >>> seen = Observations(time=0.2, values=model.run(truth, 20), covariance=0.01)
        >>> problem = FourDVar(model, background=[2, 2, 19], B=1, observations=[seen], steps=20)
        >>> print(problem.cost(truth))  # it fits the observations, and is 1 off in three values
        1.5
    """

    def __init__(
        self,
        model: Model,
        background: ArrayLike,
        B: Any,
        observations: Sequence[Observations],
        steps: int,
        *,
        Q: Any = None,
    ) -> None:
        self.model, self.steps, self._weak = model, steps, Q is not None
        self.background = as_states(as_finite(background, "The background"), model.size)
        if not isinstance(steps, int | np.integer) or steps < 1:
            raise InputError(f"The window has {steps!r} steps. Give a whole number of one or more.")
        if not isinstance(observations, Iterable):
            raise InputError(
                f"observations is a {type(observations).__name__}. Give a list of Observations."
            )
        self._lacks_adjoint = _lacks_adjoint(model)
        self._control = own_norm(model) if B is None else control(B, model, "B")
        self._prior = np.full(self._control.size, 0.0 if B is None else 1.0)
        if self._weak:
            error = control(Q, model, "Q")
            self._control = Joined(self._control, error)
            self._prior = np.append(self._prior, np.ones(error.size))
        self._model = forced(model) if self._weak else model
        self._gradient_runs = self._model.size if self._lacks_adjoint else 1
        self._start = self._extend(self.background)
        self._path = run_stages(self._model, self._start, steps)
        if not np.isfinite(self._path.stages[-1]).all():
            model.run(self.background, steps)  # to say when and why
        physical = is_physical(B, model) or is_physical(Q, model)
        self._batches = [
            Batch(given, f"observations[{i}]", self._path, model, physical)
            for i, given in enumerate(list(observations) or [Observations(0, [], 1.0)])
        ]
        self._innovation = self._departure(self._path)
        self._check()

    def cost(self, X: Array, model_error: ArrayLike | None = None) -> Array:
        """Evaluate the cost function, with a nonlinear run.

        Args:
            X: An initial state for each case, of shape (..., size).
            model_error: The constant η of a weak constraint, of the same shape. The default is
                zero.

        Returns:
            J for each case, of shape (...). It is not finite if the run blows up.
        """
        start = self._extend(as_states(X, self.model.size))
        if model_error is not None:
            eta = padded(physical_values(model_error, self.model), self.model.size)
            if eta.any() and not self._weak:
                raise InputError("This problem has no model error. Give it a Q, or leave that out.")
            start = self._extend(start[..., : self.model.size], eta)
        with np.errstate(over="ignore", invalid="ignore"):
            departure = self._departure(run_stages(self._model, start, self.steps))
            return self._cost(self._control.of(start - self._start), departure)

    def _cost(self, v: Array, departure: Array) -> Array:
        return (self._dot(self._prior * v, v) + dot(departure, departure))[..., 0] / 2

    def _dot(self, v: Array, w: Array) -> Array:
        return dot(v, self._control.metric(w))

    def _length(self, v: Array) -> Array:
        return np.sqrt(abs(self._dot(v, v)))  # a singular B can round the square to below zero

    def _zero(self) -> Array:
        return np.zeros((*self.background.shape[:-1], self._control.size))

    def _extend(self, X: Array, forcing: Array | float = 0.0) -> Array:
        return join(X, forcing) if self._weak else X

    def _run(self, v: Array) -> StageTrajectory:
        return run_stages(self._model, self._start + self._control.increment(v), self.steps)

    def _departure(self, path: StageTrajectory) -> Array:
        parts = [b.scale(b.values - b.H(b.state(path))) for b in self._batches]
        return np.concatenate(parts, axis=-1)

    def _split(self, y: Array) -> list[Array]:
        ends = accumulate((b.values.shape[-1] for b in self._batches), initial=0)
        return [y[..., start:end] for start, end in pairwise(ends)]

    def _only(self, kept: Mask) -> Self:
        some = copy(self)
        some.background, some._start, some._path, some._innovation, *some._batches = only(
            kept, self.background, self._start, self._path, self._innovation, *self._batches
        )
        return some

    def _check(self) -> None:
        """Test the derivatives, with an increment that has the background's errors."""
        v = np.random.default_rng(0).standard_normal(self._zero().shape)
        x = self._control.increment(v) * np.sqrt(v.shape[-1]) / self._length(v)
        if not self._lacks_adjoint:
            M = StageModel(Linearization(self._path))
            products = lambda x: M.states(x)[-1], lambda y: M.adjoint({self.steps: y})
            run = linear_operator((x.shape[-1], x.shape[-1]), *products)
            check_adjoint(run, x, x, operator_of(self.model).where(""))
        for batch in self._batches:
            batch.check(self._path, x)


def _lacks_adjoint(model: Model) -> bool:
    """Whether tangent linear runs must stand in for it, which only a small state can afford."""
    why = operator_of(model).lacks.get("adjoint")
    if why and model.size > MOST_WITHOUT_ADJOINT:
        raise InputError(
            f"4D-Var needs an adjoint for a state of {model.size} values, but {why}. Add one: the "
            f"tangent stands in for it only up to {MOST_WITHOUT_ADJOINT} values."
        )
    return bool(why)
