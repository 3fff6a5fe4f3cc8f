"""The observations of one time, checked against the problem and ready for the solvers."""

import math
from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from tlpipe.assimilation.checks import check_adjoint, check_tangent
from tlpipe.assimilation.covariance import Factor
from tlpipe.assimilation.observations import ObservationOperator, Observations
from tlpipe.errors import InputError
from tlpipe.methods.stage_trajectory import StageTrajectory
from tlpipe.numerics.arrays import Array, as_finite, as_numbers


class Batch:
    def __init__(
        self, given: Observations, name: str, background: StageTrajectory, size: int
    ) -> None:
        if not isinstance(given, Observations):
            raise InputError(f"{name} is a {type(given).__name__}. Give Observations.")
        if not isinstance(given.operator, ObservationOperator):
            raise InputError(
                f"{name}.operator is not an ObservationOperator. Use Points, Matrix or a subclass."
            )
        self.H, self._name, self._size = given.operator, name, size
        self.shares = _shares(given.time, background, name)
        self.values = np.atleast_1d(as_numbers(given.values, f"{name}.values"))
        self._seen = ~np.isnan(self.values)
        if np.isinf(self.values).any():
            raise InputError(f"{name}.values holds infinity. Give NaN for what is not observed.")
        predicted = as_finite(self.H(self.state(background)), f"H of the background for {name}")
        if not self.values.size or self.values.shape not in [predicted.shape, predicted.shape[-1:]]:
            raise InputError(
                f"{name}.values has shape {self.values.shape}, but its operator gives "
                f"{predicted.shape}. Give one value for each observation, and at least one."
            )
        count, R = self.values.shape[-1], given.covariance
        self._scale = Factor.of_covariance(R, count, f"{name}.covariance", self._seen).inverse()

    def at(self, state: Callable[[int], Array]) -> Array:
        """The model's state at the observations' time, from those of the steps around it."""
        parts = (share * state(step)[..., : self._size] for step, share in self.shares.items())
        return reduce(np.add, parts)

    def state(self, path: StageTrajectory) -> Array:
        return self.at(path.states.__getitem__)

    def scale(self, y: Array) -> Array:
        """R^-½ y, with zero for what is not observed."""
        return self._scale(np.where(self._seen, y, 0.0))

    def scale_adjoint(self, y: Array) -> Array:
        return np.where(self._seen, self._scale.T(y), 0.0)

    def unscale(self, y: Array) -> Array:
        return self._scale.inverse()(y)

    def check(self, background: StageTrajectory, x: Array) -> None:
        """Test the operator's derivatives at the background, for a typical increment x."""
        X, name = self.state(background), f"{self._name}.operator ({type(self.H).__name__})"
        tangent = partial(self.H.tangent, X)
        if (shape := np.shape(tangent(x)))[-1:] != self.values.shape[-1:]:
            raise InputError(f"{name}: tangent gives shape {shape}. Return the shape of H(X).")
        check_tangent(self.H, tangent, X, x, name)
        check_adjoint(tangent, partial(self.H.adjoint, X), x, name)


def _shares(time: float, run: StageTrajectory, name: str) -> dict[int, float]:
    """The weight of each step in a linear interpolation to this time."""
    step = time / run.model.dt
    if not -1e-6 <= step <= run.steps + 1e-6:
        raise InputError(
            f"{name} is at time {time:g}, outside the window from 0 to "
            f"{run.steps * run.model.dt:g}. Leave it out, or lengthen the window."
        )
    if math.isclose(step, round(step), abs_tol=1e-6):
        return {round(step): 1.0}
    before, beyond = divmod(step, 1)
    return {int(before): 1 - beyond, int(before) + 1: beyond}
