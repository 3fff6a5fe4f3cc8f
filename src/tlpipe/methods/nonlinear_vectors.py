"""The perturbations of a given size that grow most in the nonlinear model.

They are known as conditional nonlinear optimal perturbations (CNOP).
"""

import logging
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tlpipe.errors import BlowUpError, ConvergenceWarning, InputError
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.quadrature import gauss
from tlpipe.methods.results import DrawnResult, Labels
from tlpipe.methods.singular_vectors import SingularVectors, leading_singular_vectors
from tlpipe.methods.stage_trajectory import StageModel, StageTrajectory
from tlpipe.methods.stepwise import relinearize_stepwise
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import operator_of, require_positive, space_of
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.weights import square_root

log = logging.getLogger(__name__)
FIRST_TURN = 0.1  # radians; a long first step could leave the hill on which a climb starts
SAME = 0.99  # the cosine above which two searches have found one maximum
START_TOLERANCE = 1e-3  # of the linear singular vectors, from which the searches only start
# The shares of their updates that the vector and the trajectory take in the iteration by linear
# runs. With whole updates it oscillates at all but small amplitudes.
VECTOR_SHARE, TRAJECTORY_SHARE = 0.3, 0.5


@dataclass(frozen=True, eq=False, repr=False)
class NonlinearSingularVectors(DrawnResult):
    """The perturbations of one size that grow most in the nonlinear model, the best first.

    Each is a distinct local maximum, though a later one may be a saddle. They are not orthogonal.

    Attributes:
        values: The growth of each, of shape (vector,): its final norm over its initial norm.
        initial: The perturbations, of shape (vector, size), with the norm that was asked for.
        evolved: The perturbed run less the control at the end, of shape (vector, size).
        converged: For each vector, whether its search met the tolerance.
        runs: The nonlinear, TL and adjoint runs of all searches. Those that found the linear
            vectors to start from are not counted.
    """

    values: Array
    initial: Array
    evolved: Array
    converged: NDArray[np.bool_]
    runs: float = 0.0

    def to_xarray(self) -> xr.Dataset:
        """Give the arrays as `SingularVectors` does, with `converged` for each `vector`."""
        labels = self._labels
        operator = None if labels.model is None else operator_of(labels.model)
        data = SingularVectors(self.values, self.initial, self.evolved, True, operator).to_xarray()
        data["value"].attrs["long_name"] = "final norm over initial norm"
        converged = labels.array(["vector"], self.converged, "whether the search converged")
        runs = labels.array([], self.runs, "model runs of all searches")
        return labels.dataset(NonlinearSingularVectors, data.assign(converged=converged, runs=runs))


class _Point(NamedTuple):
    growth: float
    direction: Array  # of length 1, in coordinates in which the model's norm is Euclidean
    slope: Array  # of ln growth, per radian
    evolved: Array
    inconsistency: float = 0.0  # between the increment and the one about which it was run

    def is_near(self, other: "_Point") -> bool:
        return bool(self.direction @ other.direction > SAME)


def nonlinear_singular_vectors(
    control: Trajectory,
    norm: float,
    *,
    starts: int = 8,
    tolerance: float = 1e-3,
    iterations: int = 200,
    linear_runs: bool = False,
    points: int = 1,
) -> NonlinearSingularVectors:
    """Find the perturbations of a given size that grow most in the nonlinear model.

    They are also known as conditional nonlinear optimal perturbations. With M for the nonlinear run
    over the control's window, they maximize ‖M(X + x) - M(X)‖ / ‖x‖ in the model's norm. A search
    climbs from each of the leading linear singular vectors, with either sign. At a maximum, the
    adjoint about the perturbed run takes the final increment back to a multiple of x.

    Args:
        control: The unperturbed run, with a single member.
        norm: The size of the perturbations, in the model's norm.
        starts: The number of linear singular vectors to start from. More make it likelier that the
            best result is the global maximum.
        tolerance: A search has converged when x and the adjoint's result are parallel within this
            angle, in radians.
        iterations: The most iterations of one search. If one has not converged by then, there is a
            `ConvergenceWarning`.
        linear_runs: If false, a search is by L-BFGS, with about one nonlinear and one adjoint run
            an iteration. If true, it makes no perturbed nonlinear run, and gets each increment from
            a linear run about the increment of the iteration before.
        points: The number of quadrature points of those linear runs. They are exact if this is at
            least half the model's degree.

    Returns:
        The distinct maxima that were found.

    Raises:
        BlowUpError: If a perturbation of this norm makes the run overflow.

    Examples:
        >>> from tlpipe.methods import Trajectory, nonlinear_singular_vectors
        >>> from tlpipe.models import Lorenz63
        >>> control = Trajectory.run(Lorenz63(), [1, 1, 20], steps=30)
        >>> print(nonlinear_singular_vectors(control, norm=2, starts=1).values[0].round(2))
        8.39
    """
    if not isinstance(control, Trajectory):
        raise InputError(f"control is a {type(control).__name__}. Give the control's Trajectory.")
    if control.states.ndim > 2:
        raise InputError("The run has several members. Give the run of one of them.")
    require_positive(norm=norm, tolerance=tolerance)
    for name, count in ("starts", starts), ("iterations", iterations), ("points", points):
        if not isinstance(count, int | np.integer) or count < 1:
            raise InputError(f"{name} is {count!r}. Give a whole number of one or more.")
    growth = _Growth(control, norm, points)
    search = growth.iterate if linear_runs else partial(_climb, growth.at)
    linear = leading_singular_vectors(
        Linearization(control),
        starts,
        initial=growth.inverse,
        final=growth.root,
        tolerance=START_TOLERANCE,
    )
    tops: list[_Point] = []

    def is_level(point: _Point) -> bool:
        return max(float(np.linalg.norm(point.slope)), point.inconsistency) <= tolerance

    def is_known(point: _Point) -> bool:
        return any(point.is_near(top) and point.growth <= top.growth for top in tops)

    for i, x in enumerate([*linear.initial, *-linear.initial], 1):
        end = search(growth.root @ x, lambda p: is_level(p) or is_known(p), iterations)
        log.info(f"Start {i} of {2 * len(linear.values)} leads to a growth of {end.growth:.4g}.")
        if not is_known(end):
            tops = [top for top in tops if not end.is_near(top)] + [end]

    tops.sort(key=lambda top: -top.growth)
    converged = np.array([is_level(top) for top in tops], bool)
    if not converged.all():
        warnings.warn(
            f"{np.sum(~converged)} of {len(tops)} nonlinear singular vectors have not converged, "
            "so a larger growth may lie near. Allow more iterations, shorten the window, or check "
            "that the model is smooth and that the norm is well above its round-off.",
            ConvergenceWarning,
            stacklevel=2,
        )
    return NonlinearSingularVectors(
        np.array([top.growth for top in tops]),
        np.reshape([growth.initial(top.direction) for top in tops], (-1, control.model.size)),
        np.reshape([top.evolved for top in tops], (-1, control.model.size)),
        converged,
        growth.runs,
    )._labelled(Labels(control.model))


class _Growth:
    """The growth of a perturbation of this norm, as a function of its direction v."""

    def __init__(self, control: Trajectory, norm: float, points: int) -> None:
        self._control, self._norm, self._points, self.runs = control, norm, points, 0.0
        self.root, self.inverse = square_root(space_of(control.model).matrix())

    def initial(self, v: Array) -> Array:
        return self._norm * (self.inverse @ v)

    def at(self, v: Array) -> _Point:
        """By a nonlinear run and its adjoint."""
        control = self._control
        start = control.states[0] + self.initial(v)
        try:
            perturbed = Trajectory.run(control.model, start, control.steps, control.every)
        except BlowUpError as error:
            raise BlowUpError(f"With a perturbation of norm {self._norm:g}, {error}") from None
        self.runs += 2
        return self._point(v, perturbed.states[-1] - control.states[-1], perturbed)

    def iterate(self, v: Array, is_done: Callable[[_Point], bool], iterations: int) -> _Point:
        """Turn v towards Mᵀ M̃ v, and move the linearization towards the increment, in turn."""
        path, point = self._background, None
        with np.errstate(over="ignore", invalid="ignore"):
            for _ in range(iterations):
                secant = Linearization(self._background, path, **gauss(self._points))
                increment = StageModel(secant).tangent(self.initial(v))
                move = self._background.plus(increment).plus(path, -1)
                path = path.plus(move, TRAJECTORY_SHARE)
                latest = self._point(v, increment.states[-1], path)
                self.runs += self._points + 1
                if not np.isfinite(latest.growth + latest.slope @ latest.slope):
                    break
                gap = float(np.linalg.norm(self.root @ move.states[-1]))
                point = latest._replace(inconsistency=gap / (latest.growth * self._norm))
                if is_done(point):
                    break
                v = v + VECTOR_SHARE * point.slope / np.hypot(1, np.linalg.norm(point.slope))
                v /= np.linalg.norm(v)
            return self._with_true_growth(point or latest)

    @cached_property
    def _background(self) -> StageTrajectory:
        control = self._control
        stages = [stage for step in control._stages() for stage in step]
        return StageTrajectory.of(
            control.model, np.array([*stages, control.states[-1]]), control.steps
        )

    def _with_true_growth(self, point: _Point) -> _Point:
        """An iterate's own growth is an estimate. Stepwise relinearization makes it exact."""
        x = self.initial(point.direction)
        found = relinearize_stepwise(self._background, x, points=self._points)
        self.runs += float(found.runs)
        growth = float(np.linalg.norm(self.root @ found.increments[-1])) / self._norm
        if not np.isfinite(growth):
            raise BlowUpError(
                f"With a perturbation of norm {self._norm:g}, the increment overflows. "
                "Lower the norm, or shorten the window."
            )
        return point._replace(growth=growth, evolved=found.increments[-1])

    def _point(self, v: Array, evolved: Array, perturbed: Trajectory) -> _Point:
        u = self.root @ (evolved * space_of(perturbed.model).is_free)
        if not u.any():
            raise InputError(
                f"A perturbation of norm {self._norm:g} leaves no trace. Raise the norm."
            )
        if isinstance(perturbed, StageTrajectory):
            back = StageModel(Linearization(perturbed)).adjoint({perturbed.steps: self.root.T @ u})
        else:
            back = Linearization(perturbed).adjoint(self.root.T @ u)[0]
        slope = self._norm * (self.inverse.T @ back) / (u @ u)
        return _Point(float(np.linalg.norm(u)) / self._norm, v, slope - (slope @ v) * v, evolved)


def _climb(
    evaluate: Callable[[Array], _Point],
    start: Array,
    is_done: Callable[[_Point], bool],
    iterations: int,
) -> _Point:
    """The highest point reached. Only a vector's direction counts, so there is no constraint."""
    from scipy.optimize import minimize  # slow to import, and no other method needs it

    best = None

    def descent(v: Array) -> tuple[float, Array]:
        nonlocal best
        point = evaluate(v / (length := np.linalg.norm(v)))
        if best is None or point.growth > best.growth:
            best = point
        return -np.log(point.growth), -point.slope / length

    def stop(_: Array) -> None:
        if best and is_done(best):
            raise StopIteration

    v = start / FIRST_TURN  # the first step of L-BFGS has a length of 1
    limits = {"maxiter": iterations, "ftol": 0, "gtol": 0}
    minimize(descent, v, method="L-BFGS-B", jac=True, callback=stop, options=limits)
    assert best
    return best
