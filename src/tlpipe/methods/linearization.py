"""Tangent linear, inverse and adjoint runs about a weighted set of trajectories."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from tlpipe.errors import InputError
from tlpipe.methods.trajectory import ALL, Trajectory
from tlpipe.models.base import scheme_of
from tlpipe.numerics.arrays import Array, as_states
from tlpipe.numerics.resumable import resumable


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
        run = self.control
        if not self._is_standard:
            return self._integrate(x0)
        advance = partial(scheme_of(run.model).run_tangent, steps=run.every)
        return integrate(run, advance, run.states.__getitem__, x0)

    def inverse(self, xT: Array) -> Array:
        """M⁻¹(T, t) x_T of (26), to the accuracy of the time scheme, which is run backward."""
        return self._integrate(xT, backward=True)[::-1]

    def adjoint(self, yT: Array) -> Array:
        """Mᵀ(T, t) y_T, the exact transpose of `tangent`."""
        run = self.control
        if not self._is_standard:
            return self._integrate(yT, adjoint=True)[::-1]
        advance = partial(scheme_of(run.model).run_adjoint, steps=run.every)
        return integrate(run, advance, run.states[-2::-1].__getitem__, yT)[::-1]

    @property
    def _is_standard(self) -> bool:
        """About one run of the model itself, which may then do each interval as a whole."""
        return not self.perturbed and type(self.control) is Trajectory

    def _integrate(self, x: Array, adjoint: bool = False, backward: bool = False) -> Array:
        scheme = scheme_of(self.control.model)

        def step(points: Any, x: Array) -> Array:
            return scheme.linear_step(points, self._weights, x, adjoint, backward)[1]

        return integrate(self.control, step, partial(self._points, adjoint or backward), x)

    @property
    def _weights(self) -> Sequence[float]:
        return self.weights if self.perturbed else (1.0,)

    def _points(self, backward: bool = False, intervals: slice = ALL) -> Iterator[Any]:
        """For each step, the states X + βⱼ x as [stage][j]."""
        control = self.control._stages(backward, intervals)
        if self.perturbed is None:
            return (X[:, None] if isinstance(X, np.ndarray) else [[s] for s in X] for X in control)
        pairs = zip(control, self.perturbed._stages(backward, intervals), strict=True)
        return (
            self._between(X, Y).swapaxes(0, 1)
            if isinstance(X, np.ndarray) and isinstance(Y, np.ndarray)
            else list(map(self._between, X, Y))  # stage by stage, large states stay in the cache
            for X, Y in pairs
        )

    def _points_at(self, time: int) -> Array:
        X = self.control.states[time]
        return self._between(X, self.perturbed.states[time]) if self.perturbed else X[None]

    def _between(self, X: Array, Y: Array) -> Array:
        points = np.multiply.outer(np.array(self.nodes, X.dtype), Y - X)
        points += X
        return points

    def _interval(self, time: int) -> Self:
        perturbed = self.perturbed and self.perturbed._interval(time)
        return replace(self, control=self.control._interval(time), perturbed=perturbed)


def integrate(
    run: Trajectory,
    advance: Callable[[Any, Array], Array],
    about: Callable[[slice], Iterable[Any]],
    x: Array,
) -> Array:
    """Take advance(item, x) for each step's item in about(intervals), and keep x after each."""
    x = for_members(run, x)
    kept = np.empty((len(run.states), *x.shape))
    kept[0] = x
    for time in resumable(kept):
        x = kept[time - 1]
        for item in about(slice(time - 1, time)):
            x = advance(item, x)
        kept[time] = x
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
