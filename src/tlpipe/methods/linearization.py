"""Tangent linear, inverse and adjoint runs about a weighted set of trajectories."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial, reduce
from typing import Self, TypeAlias, TypeVar

import numpy as np

from tlpipe.errors import InputError
from tlpipe.methods.trajectory import Trajectory
from tlpipe.numerics.arrays import Array, as_states

Operator: TypeAlias = Callable[[Array, Array], Array]
Point = TypeVar("Point")


@dataclass(frozen=True, eq=False)
class Linearization:
    """The linear model Σⱼ αⱼ J(X + βⱼ x), with x = perturbed - control at every stage.

    With a control run alone this is the standard tangent linear model J(X) of (15). With a
    perturbed run too it is J(X + x/2) of (16), which is exact for a bilinear model; `nodes` and
    `weights` give other βⱼ and αⱼ.

    Each run returns (time, ..., state) at the control's stored times, earliest first.
    """

    control: Trajectory
    perturbed: Trajectory | None = None
    _: KW_ONLY
    nodes: Sequence[float] = (0.5,)
    weights: Sequence[float] = (1.0,)

    def __post_init__(self) -> None:
        if not 0 < len(self.nodes) == len(self.weights):
            raise InputError("nodes and weights differ in number. Give one weight for each node.")
        runs = [self.control, self.perturbed or self.control]
        if len({(run.states.shape, run.every, run.model.dt) for run in runs}) > 1:
            raise InputError(
                "The control and the perturbed run differ in members, length or output interval. "
                "Run both with the same model, steps and `every`."
            )

    def tangent(self, x0: Array) -> Array:
        """M(t, 0) x₀."""
        operator = partial(weighted, self.control.model.tangent, self._weights)
        return integrate(self.control, operator, self._points(), x0)

    def inverse(self, xT: Array) -> Array:
        """M⁻¹(T, t) x_T of (26), to the accuracy of the time scheme, which is run backward."""
        operator = partial(weighted, self.control.model.tangent, self._weights)
        return integrate(self.control, operator, self._points(True), xT, backward=True)[::-1]

    def adjoint(self, yT: Array) -> Array:
        """Mᵀ(T, t) y_T, the exact transpose of `tangent`."""
        operator = partial(weighted, self.control.model.adjoint, self._weights)
        return integrate(self.control, operator, self._points(True), yT)[::-1]

    @property
    def _weights(self) -> Sequence[float]:
        return self.weights if self.perturbed else (1.0,)

    def _points(self, backward: bool = False) -> Iterator[list[list[Array]]]:
        """For each step and each of its stages, the states X + βⱼ x."""
        control = self.control._stages(backward)
        if self.perturbed is None:
            return ([[X] for X in stages] for stages in control)
        return (
            [self._between(X, Y) for X, Y in zip(*stages, strict=True)]
            for stages in zip(control, self.perturbed._stages(backward), strict=True)
        )

    def _points_at(self, time: int) -> list[Array]:
        X = self.control.states[time]
        return self._between(X, self.perturbed.states[time]) if self.perturbed else [X]

    def _between(self, X: Array, Y: Array) -> list[Array]:
        return [X + beta * (Y - X) for beta in self.nodes]

    def _intervals(self) -> Iterator[Self]:
        if self.perturbed is None:
            return (replace(self, control=piece) for piece in self.control._intervals())
        pieces = zip(self.control._intervals(), self.perturbed._intervals(), strict=True)
        return (replace(self, control=control, perturbed=other) for control, other in pieces)


def weighted(
    operator: Operator, weights: Sequence[float], points: Sequence[Array], x: Array
) -> Array:
    """Σⱼ αⱼ operator(Xⱼ, x)."""
    if len(points) == 1 and weights[0] == 1:
        return operator(points[0], x)
    terms = (alpha * operator(X, x) for alpha, X in zip(weights, points, strict=True))
    return reduce(np.add, terms)


def integrate(
    run: Trajectory,
    f: Callable[[Point, Array], Array],
    points: Iterable[Sequence[Point]],
    x: Array,
    backward: bool = False,
) -> Array:
    """Advance x by f(point, x), given a point for each stage, and keep it at the run's interval."""
    x = for_members(run, x)
    kept = np.empty((len(run.states), *x.shape))
    kept[0] = x
    for step, stages in enumerate(points, start=1):
        x = run.model._advance(partial(_at_stage, f, stages), x, backward)
        if step % run.every == 0:
            kept[step // run.every] = x
    return kept


def for_members(run: Trajectory, x: Array) -> Array:
    """Give x the members of the run, if it does not have them."""
    x = as_states(x, run.model.size)
    try:
        return np.broadcast_to(x, np.broadcast_shapes(x.shape, run.states.shape[1:]))
    except ValueError:
        raise InputError(
            f"The perturbation has shape {x.shape}, but the run's states {run.states.shape[1:]}. "
            "Give one perturbation for each member, or one for all."
        ) from None


def _at_stage(
    f: Callable[[Point, Array], Array], stages: Sequence[Point], i: int, x: Array
) -> Array:
    return f(stages[i], x)
