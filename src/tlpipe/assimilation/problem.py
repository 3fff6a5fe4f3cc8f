"""The cost function (4.42) and its linearizations.

Solvers work in scaled variables, in which both covariances are the identity: the increment is
B^½ v, and departures are multiplied by R^-½. A *path* is a run at every stage of the time scheme.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tlpipe.assimilation.covariance import Factor
from tlpipe.assimilation.observations import ObservationOperator, Observations
from tlpipe.errors import InputError
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.paths import Path, PathModel, run_path
from tlpipe.models.base import Model, weighted
from tlpipe.numerics.arrays import Array, as_finite, as_states, dot


class _Batch(NamedTuple):
    step: int
    values: Array
    H: ObservationOperator
    scale: Factor  # R^-½


class FourDVar:
    """J(X) = ½ ‖X - Xᵇ‖² in B⁻¹, plus ½ ‖y - H(M(X))‖² in R⁻¹, over a window of so many steps.

    B is one variance, one for each value, a matrix, or None for no background term. Leading axes
    of the background are independent cases that share B, R and H.
    """

    def __init__(
        self,
        model: Model,
        background: ArrayLike,
        B: ArrayLike | None,
        observations: Sequence[Observations],
        steps: int,
    ) -> None:
        self.model, self.steps = model, steps
        self.background = as_states(as_finite(background, "The background"), model.size)
        if not isinstance(steps, int | np.integer) or steps < 1:
            raise InputError(f"The window has {steps!r} steps. Give a whole number of one or more.")
        if not observations:
            raise InputError("There are no observations. Give a list of one or more Observations.")
        if B is None:  # descend in the model's own norm
            W = Factor.of_covariance(model._inner_matrix(), model.size, "The inner product")
            self._root = W.inverse().T
        else:
            self._root = Factor.of_covariance(B, model.size, "B")
        self._prior = 0.0 if B is None else 1.0
        self._path = run_path(model, self.background, steps)
        if not np.isfinite(self._path.stages[-1]).all():
            model.run(self.background, steps)  # to say when and why
        self._batches = [self._check(i, batch) for i, batch in enumerate(observations)]
        self._innovation = self._departure(self._path)

    def cost(self, X: Array) -> Array:
        """J for each case, from a nonlinear run. It is not finite if that run blows up."""
        X = as_states(X, self.model.size)
        with np.errstate(over="ignore", invalid="ignore"):
            departure = self._departure(run_path(self.model, X, self.steps))
            return self._cost(self._root.inverse()(X - self.background), departure)

    def _cost(self, v: Array, departure: Array) -> Array:
        return (self._prior * dot(v, v) + dot(departure, departure))[..., 0] / 2

    def _run(self, v: Array) -> Path:
        return run_path(self.model, self.background + self._root(v), self.steps)

    def _departure(self, path: Path) -> Array:
        parts = [b.scale(b.values - b.H(path.states[b.step])) for b in self._batches]
        return np.concatenate(parts, axis=-1)

    def _split(self, y: Array) -> list[Array]:
        return np.split(y, np.cumsum([b.values.shape[-1] for b in self._batches])[:-1], axis=-1)

    def _check(self, index: int, batch: Observations) -> _Batch:
        name, end = f"observations[{index}]", self.steps * self.model.dt
        step = batch.time / self.model.dt
        if not -1e-6 <= step <= self.steps + 1e-6:
            raise InputError(
                f"{name} is at time {batch.time:g}, outside the window from 0 to {end:g}. "
                "Leave it out, or lengthen the window."
            )
        if not math.isclose(step, round(step), abs_tol=1e-6):
            raise InputError(
                f"{name} is at time {batch.time:g}, between two steps. "
                f"Move it to {round(step) * self.model.dt:g}, or change dt."
            )
        if not isinstance(batch.operator, ObservationOperator):
            raise InputError(
                f"{name}.operator is not an ObservationOperator. Use Points, Matrix or a subclass."
            )
        values = np.atleast_1d(as_finite(batch.values, f"{name}.values"))
        predicted = as_finite(
            batch.operator(self._path.states[round(step)]), f"H of the background for {name}"
        )
        if not values.size or values.shape not in [predicted.shape, predicted.shape[-1:]]:
            raise InputError(
                f"{name}.values has shape {values.shape}, but its operator gives "
                f"{predicted.shape}. Give one value for each observation, and at least one."
            )
        R = Factor.of_covariance(batch.covariance, values.shape[-1], f"{name}.covariance")
        return _Batch(round(step), values, batch.operator, R.inverse())


class Linear:
    """G = H M in scaled variables: about one path, or G̃ by quadrature between two, as in (4.47)."""

    def __init__(self, problem: FourDVar, *paths: Path, **quadrature: Any) -> None:
        self._problem, self._about = problem, Linearization(*paths, **quadrature)
        self._M = PathModel(self._about)
        self.runs = len(self._about._weights)  # the cost of one application

    def __call__(self, v: Array) -> Array:
        return self.observe(self.evolve(v))

    def evolve(self, v: Array) -> Path:
        return self._M.tangent(self._problem._root(v))

    def observe(self, increment: Path) -> Array:
        parts = [
            b.scale(self._H(b.H.tangent, b.step, increment.states[b.step]))
            for b in self._problem._batches
        ]
        return np.concatenate(parts, axis=-1)

    def T(self, y: Array) -> Array:
        forcing: dict[int, Any] = defaultdict(float)
        for b, part in zip(self._problem._batches, self._problem._split(y), strict=True):
            forcing[b.step] += self._H(b.H.adjoint, b.step, b.scale.T(part))
        return self._problem._root.T(self._M.adjoint(forcing))

    def _H(self, operator: Any, step: int, x: Array) -> Array:
        return weighted(operator, self._about._weights, self._about._points_at(step), x)
