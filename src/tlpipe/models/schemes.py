"""Time schemes: how a model's own functions make its nonlinear, linear and adjoint runs."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from tlpipe.errors import BlowUpError, InputError
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.rk4 import StageFunction, rk4

Stages: TypeAlias = list[Array] | Array  # one state for each stage of a step


class Scheme:
    """The runs of a model that gives its own `step`. Other schemes change `stages` and `advance`.

    `linear_runs_step` takes the place of `step` where a linear run is to follow.
    """

    def __init__(
        self, model: Any, linear_runs_step: Callable[[Array], Array] | None = None
    ) -> None:
        self.model, self._step = model, linear_runs_step or model.step

    def stages(self, X: Array) -> tuple[Stages, Array]:
        """The states about which one step from X is linearized, and the state after it."""
        return [X], self._step(X)

    def advance(self, f: StageFunction, x: Array, backward: bool = False) -> Array:
        """One step, with f(stage, x) in place of the model's own function."""
        if backward:
            raise InputError(
                f"{type(self.model).__name__} gives only a step, which cannot be run backward. "
                "The inverse tangent linear model needs a TendencyModel."
            )
        return f(0, x)

    def run(self, X: Array, steps: int, done: int = 0) -> Array:
        """Go on, after `done` steps, for one or more, and watch for a blow-up."""
        for step in range(done + 1, done + steps + 1):
            with np.errstate(over="ignore", invalid="ignore"):
                X = self.model.step(X)
            if not np.isfinite(X).all():
                raise self._blow_up(X, step)
        return X

    # Whole runs. A scheme may override these four to do them faster than a step at a time.

    def run_stages(self, X: Array, steps: int) -> Array:
        """The states at each stage of each step from X, and at the end."""
        kept: list[Array] = []
        for _ in range(steps):
            stages, X = self.stages(X)
            kept.extend(stages)
        return np.array([*kept, X])

    def run_tangent(self, X: Array, x: Array, steps: int) -> Array:
        """x after so many steps of the standard tangent linear model about the run from X."""
        for _ in range(steps):
            stages, X = self.stages(X)
            x = self.linear_step([[stage] for stage in stages], [1.0], x)[1]
        return x

    def run_adjoint(self, X: Array, y: Array, steps: int) -> Array:
        """The transpose of `run_tangent`, applied to y."""
        kept = []
        for _ in range(steps):
            stages, X = self.stages(X)
            kept.append([[stage] for stage in stages[::-1]])
        for points in reversed(kept):
            y = self.linear_step(points, [1.0], y, adjoint=True)[1]
        return y

    def sweep(
        self, points: Array, weights: Sequence[float], x: Array, every: int, adjoint: bool = False
    ) -> Array:
        """x at every so many stages of a linear run about points[step, stage, j].

        The adjoint takes the points in reverse.
        """
        kept = np.empty((len(points) * points.shape[1] // every + 1, *x.shape))
        for step, about in enumerate(points[::-1, ::-1] if adjoint else points):
            stages, x = self.linear_step(about, weights, x, adjoint)
            for count, stage in enumerate(stages, step * len(stages)):
                if count % every == 0:
                    kept[count // every] = stage
        kept[-1] = x
        return kept

    def linear_step(
        self,
        points: Any,
        weights: Sequence[float],
        x: Array,
        adjoint: bool = False,
        backward: bool = False,
    ) -> tuple[Stages, Array]:
        """One step of Σⱼ αⱼ J(points[stage][j]) or its transpose: x at each stage, and after."""
        operator, stages = self.model.adjoint if adjoint else self.model.tangent, []

        def f(i: int, stage: Array) -> Array:
            stages.append(stage)
            return weighted(operator, weights, points[i], stage)

        return stages, self.advance(f, x, backward)

    def _blow_up(self, X: Array, step: int) -> BlowUpError:
        model, operator = self.model, self.model.__tlpipe_operator__()
        time = step * model.dt / model.units.time_scale
        unit = "time units" if model.units.time == "1" else model.units.time
        first = operator.outputs.component(int(np.argwhere(~np.isfinite(X))[0, -1]))
        return BlowUpError(
            f"{operator.where('')} blew up at t = {time:g} {unit} (step {step}), first in "
            f"{first}. Unless a value has left a function's domain there, the time "
            f"step, dt = {model.dt:g}, is probably too long for so strong a flow. "
            "Shorten dt, or weaken the forcing or the perturbation."
        )


class RungeKutta(Scheme):
    """The classical scheme of fourth order, for a model that gives its `tendency`."""

    def stages(self, X: Array) -> tuple[Stages, Array]:
        stages = []

        def record(_: int, stage: Array) -> Array:
            stages.append(stage)
            return self.model.tendency(stage)

        return stages, self.advance(record, X)

    def advance(self, f: StageFunction, x: Array, backward: bool = False) -> Array:
        return rk4(f, x, -self.model.dt if backward else self.model.dt)


def weighted(
    operator: Callable[[Array, Array], Array], weights: Sequence[float], points: Stages, x: Array
) -> Array:
    """Σⱼ αⱼ operator(Xⱼ, x)."""
    if len(points) == 1 and weights[0] == 1:
        return operator(points[0], x)
    terms = (alpha * operator(X, x) for alpha, X in zip(weights, points, strict=True))
    return reduce(np.add, terms)
