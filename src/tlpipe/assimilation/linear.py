"""The linearizations of the model and the observation operators together."""

from collections import defaultdict
from typing import Any

import numpy as np

from tlpipe.assimilation.batch import Batch
from tlpipe.assimilation.problem import FourDVar
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.quadrature import gauss
from tlpipe.methods.stage_trajectory import StageModel, StageTrajectory
from tlpipe.models.base import weighted
from tlpipe.numerics.arrays import Array


class WindowOperator:
    """G = H M in scaled variables: about one path, or G̃ by quadrature between two, as in (4.47)."""

    def __init__(self, problem: FourDVar, *paths: StageTrajectory, **quadrature: Any) -> None:
        self._problem, self._about = problem, Linearization(*paths, **quadrature)
        self.M = StageModel(self._about)
        self.runs = len(self._about._weights)  # the cost of one application

    def __call__(self, v: Array) -> Array:
        return self._observe(self.M.states(self._problem._control.increment(v)))

    def evolve(self, v: Array) -> StageTrajectory:
        return self.M.tangent(self._problem._control.increment(v))

    def observe(self, increment: StageTrajectory) -> Array:
        return self._observe(increment.states)

    def _observe(self, x: Array) -> Array:
        parts = [
            b.scale(self._H(b.H.tangent, b, b.at(x.__getitem__))) for b in self._problem._batches
        ]
        return np.concatenate(parts, axis=-1)

    def T(self, y: Array) -> Array:
        problem = self._problem
        forcing: dict[int, Any] = defaultdict(float)
        for b, part in zip(problem._batches, problem._split(y), strict=True):
            back = problem._extend(self._H(b.H.adjoint, b, b.scale_adjoint(part)))
            for step, share in b.shares.items():
                forcing[step] += share * back
        return problem._control.adjoint(self.M.adjoint(forcing))

    def _H(self, operator: Any, batch: Batch, x: Array) -> Array:
        return weighted(operator, self._about._weights, batch.at(self._about._points_at), x)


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
        x = model._advance(rate, x)
    return StageTrajectory.of(model, np.array([*kept, x]), control.steps)
