"""The linearizations of the model and the observation operators together."""

import math
from collections import defaultdict
from copy import copy
from typing import Any, Self

import numpy as np

from tlpipe.assimilation.carried import padded
from tlpipe.assimilation.covariance import Factor
from tlpipe.assimilation.problem import FourDVar
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.quadrature import gauss
from tlpipe.methods.stage_trajectory import StageModel, StageTrajectory
from tlpipe.models.base import scheme_of
from tlpipe.models.schemes import weighted
from tlpipe.numerics.arrays import Array, batches
from tlpipe.numerics.cases import Mask, states_of


class WindowOperator:
    """G = H M in scaled variables: about one path, or G̃ by quadrature between two, as in (4.47)."""

    def __init__(self, problem: FourDVar, *paths: StageTrajectory, **quadrature: Any) -> None:
        about = Linearization(*paths, **quadrature)
        self._problem, self._weights, self.M = problem, about._weights, StageModel(about)
        # Each time's observations, with the states about which their operator is linearized.
        self._times = [(batch, batch.at(about._points_at)) for batch in problem._batches]
        self._matrix: Factor | None = None  # H M, once a model with no adjoint has needed it

    @property
    def runs(self) -> int:
        """The cost of one application."""
        return 0 if self._matrix else len(self._weights)

    def __call__(self, v: Array) -> Array:
        x = self._problem._control.increment(v)
        return self._matrix(x) if self._matrix else self._observe(self.M.states(x))

    def evolve(self, v: Array) -> StageTrajectory:
        return self.M.tangent(self._problem._control.increment(v))

    def observe(self, increment: StageTrajectory) -> Array:
        return self._observe(increment.states)

    def _observe(self, x: Array) -> Array:
        parts = [
            b.scale(weighted(b.H.tangent, self._weights, about, b.at(x.__getitem__)))
            for b, about in self._times
        ]
        return np.concatenate(parts, axis=-1)

    def T(self, y: Array) -> Array:
        problem = self._problem
        if problem._lacks_adjoint:
            self._matrix = self._matrix or self._by_columns(y.shape[:-1])
            return problem._control.adjoint(self._matrix.T(y))
        forcing: dict[int, Any] = defaultdict(float)
        for (b, about), part in zip(self._times, problem._split(y), strict=True):
            back = weighted(b.H.adjoint, self._weights, about, b.scale_adjoint(part))
            back = padded(back, problem._model.size)
            for step, share in b.shares.items():
                forcing[step] += share * back
        return problem._control.adjoint(self.M.adjoint(forcing))

    def _by_columns(self, cases: tuple[int, ...]) -> Factor:
        """H M for each case, from one tangent linear run for each value of the state."""
        size = self._problem._model.size
        units = np.eye(size).reshape(size, *(1 for _ in cases), size)
        groups = batches(size, size * math.prod(cases))
        columns = np.concatenate([self._observe(self.M.states(units[some])) for some in groups])
        return Factor(np.moveaxis(columns, 0, -1).copy())

    def _only(self, kept: Mask) -> Self:
        some = copy(self)  # of its problem it uses only what all cases share
        some._matrix = self._matrix and self._matrix._only(kept)
        some.M = self.M._only(kept)
        some._times = [(b._only(kept), states_of(kept, about)) for b, about in self._times]
        return some


def linearize(
    problem: FourDVar, path: StageTrajectory, points: int
) -> tuple[WindowOperator, WindowOperator]:
    """G about the path, and the secant G̃ from the background to it."""
    return WindowOperator(problem, path), WindowOperator(
        problem, problem._path, path, **gauss(points)
    )


def newton_run(
    control: StageTrajectory, z: StageTrajectory, x: Array, points: int
) -> StageTrajectory:
    """dx/dt = J(X + z) (x - z) + J̃ z: the perturbation equation, linearized about z."""
    model, rule = control.model, gauss(points)
    about = zip(control.stages, z.stages, strict=True)
    kept = []

    def rate(_: int, x: Array) -> Array:
        kept.append(x)
        X, z = next(about)
        secant = weighted(model.tangent, rule["weights"], [X + b * z for b in rule["nodes"]], z)
        return model.tangent(X + z, x - z) + secant

    for _ in range(control.steps):
        x = scheme_of(model).advance(rate, x)
    return StageTrajectory.of(model, np.array([*kept, x]), control.steps)
