"""Finding the trajectory X + x/2 with linear integrations alone."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from tlpipe.errors import InputError
from tlpipe.methods.divergence import mark_divergence
from tlpipe.methods.linearization import for_members, integrate
from tlpipe.methods.quadrature import gauss
from tlpipe.methods.results import DrawnResult, Labels
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import TendencyModel, scheme_of
from tlpipe.models.schemes import Stages, weighted
from tlpipe.numerics.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class Iterates(DrawnResult):
    """The successive estimates of an increment that `relinearize` returns.

    An estimate has diverged once its norm overflows. Before that it may be huge, yet finite.

    Attributes:
        increments: The estimates, of shape (iteration, time, ..., size), at the control's stored
            times. `increments[-1]` is the last iteration. They are NaN once they have diverged.
        diverged_at: The first stored time at which each has diverged, or NaN if it has not. Its
            shape is (iteration, ...), and its unit that of the model's `dt`.
    """

    increments: Array
    diverged_at: Array

    def to_xarray(self) -> xr.Dataset:
        """Give both arrays. The increments are `<variable>_increment`, or `state_increment`."""
        labels = self._labels
        x = labels.increments(["iteration", "lead_time", ...], self.increments)
        ends = labels.time(["iteration", ...], self.diverged_at, "lead time of overflow, if any")
        return labels.dataset(Iterates, x.assign(diverged_at=ends))


def relinearize(
    control: Trajectory,
    x: Array,
    iterations: int,
    *,
    first_guess: ArrayLike = 0.0,
    inverse: bool = False,
    relaxation: float = 0.0,
    quasi_inverse: float = 0.0,
    project: Callable[[Array], Array] | None = None,
    points: int = 1,
) -> Iterates:
    """Improve a linear estimate of an increment by iteration, without a perturbed nonlinear run.

    For a bilinear model, the TL model about the mean of the control and the perturbed run is exact.
    That mean is the control plus half the increment, which is not known. So each iteration makes a
    linear run about the control plus half the previous estimate. On a long window the iterates may
    diverge: see `relaxation` and `relinearize_stepwise`. The equation numbers below are those of
    Stappers and Barkmeijer (2012), in which this is (22).

    Args:
        control: The unperturbed run.
        x: The increment at the start of the window, of shape (size,) for all members or
            (..., size) for each.
        iterations: The number of linear runs, each about the one before.
        first_guess: The increment about which the first iteration is linearized, held constant over
            the window. It is a number or has the shape of `x`. With 0, the first iteration is the
            standard TL model. The other usual choice is `x` itself.
        inverse: If true, `x` is the increment at the end of the window, and is run backward (27).
        relaxation: A rate, per unit of model time, at which each iterate is drawn towards the one
            before. It steadies the iteration in either direction of time (39). It needs a
            `TendencyModel`.
        quasi_inverse: A pure number. So many times the model's `dissipation` of the previous
            iterate less this one is added to the tendency (34). With 2, the first iteration has its
            dissipation reversed, so that it damps in a backward run. It needs a `TendencyModel`.
        project: A function from states to states, of shape (..., size), such as `nonnegative()`.
            It is applied to the states about which the model is linearized (43).
        points: The number of quadrature points. With more than one, each iteration uses the
            trajectories of `gauss(points)`, as a model of degree over 2 needs.

    Returns:
        The estimate of every iteration. `relaxation` and `quasi_inverse` change how the iterates
        converge, but not what they converge to.

    Examples:
        >>> from tlpipe.methods import Trajectory, compare, relinearize
        >>> from tlpipe.models import Lorenz63
        >>> model = Lorenz63()
        >>> control = Trajectory.run(model, [1, 1, 20], steps=50)
        >>> x = Trajectory.run(model, [3, 1, 20], steps=50).states - control.states
        >>> iterates = relinearize(control, x[0], iterations=4)
        >>> compare(model, x, iterates.increments).relative_error[:, -1].round(3)
        array([0.931, 0.265, 0.025, 0.002])
    """
    model = control.model
    if iterations < 1:
        raise InputError(f"iterations is {iterations}. Give one or more.")
    if (relaxation or quasi_inverse) and not isinstance(model, TendencyModel):
        raise InputError("Regularization is added to a tendency. Use a TendencyModel, or omit it.")
    x, rule = for_members(control, x), gauss(points)
    guess = np.broadcast_to(first_guess, (1, *x.shape))

    # Iterate k needs iterate k - 1 at every stage, so all iterates advance together as one
    # triangular system, and no stage is ever stored.
    def linear_tendency(X: Array, current: Array) -> Array:
        previous = np.concatenate([guess, current[:-1]])
        about = [X + beta * previous for beta in rule["nodes"]]
        about = [project(point) for point in about] if project else about
        rate = weighted(model.tangent, rule["weights"], about, current)
        if relaxation:
            rate = rate + (-relaxation if inverse else relaxation) * (previous - current)
        if quasi_inverse and isinstance(model, TendencyModel):
            rate = rate + quasi_inverse * model.dissipation(previous - current)
        return rate

    scheme = scheme_of(model)

    def step(stages: Stages, current: Array) -> Array:
        return scheme.advance(lambda i, x: linear_tendency(stages[i], x), current, inverse)

    start = np.broadcast_to(x, (iterations, *x.shape))
    with np.errstate(over="ignore", invalid="ignore"):
        kept = integrate(control, step, partial(control._stages, inverse), start)
    increments = (kept[::-1] if inverse else kept).swapaxes(0, 1)
    found = Iterates(increments, mark_divergence(control, increments, inverse))
    return found._labelled(Labels(model, control.times))


def nonnegative(where: ArrayLike = True) -> Callable[[Array], Array]:
    """Make a function that sets a state's negative values to zero, for `project` in `relinearize`.

    Use it for quantities such as humidity, for which a negative value has no meaning.

    Args:
        where: True for all of the state, or a boolean mask of shape (size,) that is true for the
            values that must not be negative.

    Returns:
        The function, which takes and returns states of shape (..., size).

    Examples:
        >>> from tlpipe.methods import nonnegative
        >>> nonnegative([True, False])([-1.0, -1.0])
        array([ 0., -1.])
    """
    floor = np.where(where, 0.0, -np.inf)
    return lambda X: np.maximum(X, floor)
