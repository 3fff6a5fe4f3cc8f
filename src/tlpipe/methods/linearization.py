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
    """A linear model about one nonlinear run, or about trajectories between two runs.

    With the control alone, this is the standard tangent linear (TL) model, which is right only for
    small increments. With a perturbed run too, it is linearized about the mean of the two runs, the
    optimal trajectory. That is exact for a bilinear model, however large the increment: (16) of
    Stappers and Barkmeijer (2012). For a model of higher degree, add `**gauss(points)`.

    In general it is Σⱼ αⱼ J(X + βⱼ x), at every stage of the time scheme. J is the model's
    derivative, X the control, and x the perturbed run less the control.

    Attributes:
        control: The unperturbed run.
        perturbed: A run with the same members and stored times, or None.
        nodes: The βⱼ: where each trajectory lies, from 0 at the control to 1 at the perturbed run.
            They are not used without a perturbed run.
        weights: The αⱼ: one weight for each node. They should add up to 1.

    Examples:
        >>> import numpy as np
        >>> from tlpipe.methods import Linearization, Trajectory
        >>> from tlpipe.models import Lorenz63
        >>> control = Trajectory.run(Lorenz63(), [1, 1, 20], steps=100)
        >>> perturbed = Trajectory.run(Lorenz63(), [3, 1, 20], steps=100)
        >>> x = perturbed.states - control.states
        >>> np.allclose(Linearization(control).tangent(x[0]), x, atol=1)
        False
        >>> np.allclose(Linearization(control, perturbed).tangent(x[0]), x)
        True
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
        """Run the linear model forward through the window.

        Args:
            x0: The increment at the start, of shape (size,) for all members or (..., size) for
                each.

        Returns:
            Its estimate at each of the control's stored times, of shape (time, ..., size).
        """
        run = self.control
        if not self._is_standard:
            return self._integrate(x0)
        advance = partial(scheme_of(run.model).run_tangent, steps=run.every)
        return integrate(run, advance, run.states.__getitem__, x0)

    def inverse(self, xT: Array) -> Array:
        """Run the linear model backward, to find the initial increment that leads to a final one.

        The time scheme is run with a negative step, so this undoes `tangent` only to the accuracy
        of that scheme. What the model damps, it amplifies. It needs a `TendencyModel`.

        Args:
            xT: The increment at the end, of shape (size,) for all members or (..., size) for each.

        Returns:
            Its estimate at each stored time, of shape (time, ..., size). The start comes first.
        """
        return self._integrate(xT, backward=True)[::-1]

    def adjoint(self, yT: Array) -> Array:
        """Run the adjoint model backward. It is the exact transpose of `tangent`.

        Args:
            yT: The gradient of some quantity with respect to the final state, of shape (size,) for
                all members or (..., size) for each. The model's inner product is not applied to it.

        Returns:
            That quantity's gradient with respect to the state at each stored time, of shape
            (time, ..., size). The start comes first.
        """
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
