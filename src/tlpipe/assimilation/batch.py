"""The observations of one time, checked against the problem and ready for the solvers."""

import math
import warnings
from collections.abc import Callable
from copy import copy
from functools import reduce
from typing import Self

import numpy as np

from tlpipe.assimilation.carried import physical_size
from tlpipe.assimilation.checks import check_adjoint, check_tangent
from tlpipe.assimilation.covariance import Factor
from tlpipe.assimilation.observations import ALL_POINTS, ObservationOperator, Observations, Points
from tlpipe.errors import InputError
from tlpipe.methods.stage_trajectory import StageTrajectory
from tlpipe.models.base import Model, space_of
from tlpipe.numerics.arrays import Array, as_finite, as_numbers
from tlpipe.numerics.cases import Mask
from tlpipe.operators.operator import Operator
from tlpipe.operators.space import Space

ON_A_STEP = 1e-6  # in steps: a time so near to a step differs from it by round-off


class Batch:
    """`physical` says that B or Q leaves out what the model carries along."""

    def __init__(
        self,
        given: Observations,
        name: str,
        background: StageTrajectory,
        model: Model,
        physical: bool,
    ) -> None:
        if not isinstance(given, Observations):
            raise InputError(f"{name} is a {type(given).__name__}. Give Observations.")
        if not isinstance(given.operator, ObservationOperator):
            raise InputError(
                f"{name}.operator is not an ObservationOperator. Use Points, Matrix or a subclass."
            )
        self.H, self._name, self._size = given.operator, name, model.size
        self.shares = _shares(given.time, background, name)
        self.values = np.atleast_1d(as_numbers(given.values, f"{name}.values"))
        self._seen, count = ~np.isnan(self.values), self.values.shape[-1]
        if np.isinf(self.values).any():
            raise InputError(f"{name}.values holds infinity. Give NaN for what is not observed.")
        if not count and self.H is ALL_POINTS:
            self.H = Points([])
        if space_of(model).carried:
            self._size = self._size_seen(self.state(background), physical_size(model), physical)
        predicted = as_finite(self.H(self.state(background)), f"H of the background for {name}")
        if self.values.shape not in [predicted.shape, predicted.shape[-1:]]:
            raise InputError(
                f"{name}.values has shape {self.values.shape}, but its operator gives "
                f"{predicted.shape}. Give one value for each observation."
            )
        R = given.covariance
        if not count:  # so there is nothing to ask of the user's operator or covariance
            self.H, R = Points([]), 1.0
        self._scale = Factor.of_covariance(R, count, f"{name}.covariance", self._seen).inverse()

    def _size_seen(self, X: Array, size: int, physical: bool) -> int:
        """How much of the flat state X the operator is written for: `size` values, or all.

        Shapes usually decide. An operator that takes either follows B and Q.
        """
        whole, part = self._response(X), self._response(X[..., :size])
        if whole is None or (physical and part is not None):
            return size
        if part is not None and whole[..., size:].any():
            if isinstance(self.H, Points):  # it counts from the end, and no one observes a clock
                return size
            warnings.warn(
                f"{self._name}.operator depends on the last {X.shape[-1] - size} values of the "
                "flat state, which the model only carries along, such as its clock. To show it "
                f"the physical state alone, give B as {size} variances or a matrix of that size.",
                stacklevel=4,
            )
        return X.shape[-1]

    def _response(self, X: Array) -> Array | None:
        """The adjoint of a random vector, or None if the operator does not fit such states."""
        try:
            with np.errstate(all="ignore"):
                shape = np.shape(self.H(X))
                if shape[-1] != self.values.shape[-1]:
                    return None
                y = np.random.default_rng(0).standard_normal(shape)
                back = np.asarray(self.H.adjoint(X, y)) if y.size else np.zeros(X.shape)
        except Exception:  # a fault of the operator's own comes back when it is used
            return None
        return back if back.shape[-1:] == X.shape[-1:] else None

    def at(self, state: Callable[[int], Array]) -> Array:
        """What the operator sees at the observations' time, from the states around it."""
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
        if not self.values.size:
            return
        X, name = self.state(background), f"{self._name}.operator ({type(self.H).__name__})"
        x = x[..., : self._size]
        if (shape := np.shape(self.H.tangent(X, x)))[-1:] != self.values.shape[-1:]:
            raise InputError(f"{name}: tangent gives shape {shape}. Return the shape of H(X).")
        H = Operator(Space(self._size), Space(shape[-1]), self.H, self.H.tangent, self.H.adjoint)
        check_tangent(H, X, x, name)
        check_adjoint(H, X, x, name)

    def _only(self, kept: Mask) -> Self:
        if self.values.ndim == 1:  # all cases share them
            return self
        some = copy(self)
        some.values, some._seen = self.values[kept], self._seen[kept]
        some._scale = self._scale._only(kept)
        return some


def _shares(time: float, run: StageTrajectory, name: str) -> dict[int, float]:
    """The weight of each step in a linear interpolation to this time."""
    step = time / run.model.dt
    if not -ON_A_STEP <= step <= run.steps + ON_A_STEP:
        raise InputError(
            f"{name} is at time {time:g}, outside the window from 0 to "
            f"{run.steps * run.model.dt:g}. Leave it out, or lengthen the window."
        )
    if math.isclose(step, round(step), abs_tol=ON_A_STEP):
        return {round(step): 1.0}
    before, beyond = divmod(step, 1)
    return {int(before): 1 - beyond, int(before) + 1: beyond}
