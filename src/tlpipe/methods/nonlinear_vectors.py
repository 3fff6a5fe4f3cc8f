"""The perturbations of a given size that grow most in the nonlinear model."""

import logging
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tlpipe.errors import BlowUpError, ConvergenceWarning, InputError
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.singular_vectors import leading_singular_vectors
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import require_positive
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.weights import square_root

log = logging.getLogger(__name__)
FIRST_TURN = 0.1  # radians; a long first step could leave the hill on which a climb starts
SAME = 0.99  # the cosine above which two climbs have found one maximum


@dataclass(frozen=True, eq=False)
class NonlinearSingularVectors:
    """The distinct local maxima that were found, best first. They are not orthogonal."""

    values: Array  # the norm of the evolved increment over that of the initial one
    initial: Array  # (vector, state), of the norm that was asked for
    evolved: Array  # (vector, state): the perturbed run less the control, at its end
    converged: NDArray[np.bool_]


class _Point(NamedTuple):
    growth: float
    direction: Array  # of length 1, in coordinates in which the model's norm is Euclidean
    slope: Array  # of ln growth, per radian
    evolved: Array

    def is_near(self, other: "_Point") -> bool:
        return bool(self.direction @ other.direction > SAME)


def nonlinear_singular_vectors(
    control: Trajectory,
    norm: float,
    *,
    starts: int = 8,
    tolerance: float = 1e-3,
    iterations: int = 200,
) -> NonlinearSingularVectors:
    """The x of this norm that maximize ‖M(X + x) - M(X)‖ / ‖x‖ over the control's window.

    At a maximum Mᵀ M̃ x = λ x in the model's norm, where M̃ x is the increment and the adjoint runs
    about the perturbed run. L-BFGS climbs from each of the `starts` leading linear singular
    vectors, with either sign, until the two sides are parallel within `tolerance` radians. If a
    climb has not come so far after its `iterations`, there is a ConvergenceWarning.
    """
    if not isinstance(control, Trajectory):
        raise InputError(f"control is a {type(control).__name__}. Give the control's Trajectory.")
    if control.states.ndim > 2:
        raise InputError("The run has several members. Give the run of one of them.")
    require_positive(norm=norm, tolerance=tolerance)
    for name, count in ("starts", starts), ("iterations", iterations):
        if not isinstance(count, int | np.integer) or count < 1:
            raise InputError(f"{name} is {count!r}. Give a whole number of one or more.")
    model, X = control.model, control.states[0]
    root, inverse = square_root(model._inner_matrix())

    def evaluate(v: Array) -> _Point:
        x = norm * (inverse @ v)
        try:
            perturbed = Trajectory.run(model, X + x, control.steps, control.every)
        except BlowUpError as error:
            raise BlowUpError(f"With a perturbation of norm {norm:g}, {error}") from None
        evolved = perturbed.states[-1] - control.states[-1]
        u = root @ evolved
        if not u.any():
            raise InputError(f"A perturbation of norm {norm:g} leaves no trace. Raise the norm.")
        slope = norm * (inverse.T @ Linearization(perturbed).adjoint(root.T @ u)[0]) / (u @ u)
        return _Point(float(np.linalg.norm(u)) / norm, v, slope - (slope @ v) * v, evolved)

    linear = leading_singular_vectors(
        Linearization(control), starts, initial=inverse, final=root, tolerance=1e-3
    )
    tops: list[_Point] = []

    def is_level(point: _Point) -> bool:
        return bool(np.linalg.norm(point.slope) <= tolerance)

    def is_known(point: _Point) -> bool:
        return any(point.is_near(top) and point.growth <= top.growth for top in tops)

    for i, x in enumerate([*linear.initial, *-linear.initial], 1):
        end = _climb(evaluate, root @ x, lambda p: is_level(p) or is_known(p), iterations)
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
        np.reshape([norm * (inverse @ top.direction) for top in tops], (-1, model.size)),
        np.reshape([top.evolved for top in tops], (-1, model.size)),
        converged,
    )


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
