"""Finding the trajectory X + x/2 with linear integrations alone."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from tlpipe.errors import InputError
from tlpipe.methods.divergence import mark_divergence
from tlpipe.methods.linearization import for_members, integrate
from tlpipe.methods.quadrature import gauss
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import TendencyModel, scheme_of
from tlpipe.models.schemes import Stages, weighted
from tlpipe.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Iterates:
    """Estimates of an increment. One has diverged once its norm overflows."""

    increments: Array  # (iteration, time, ..., state); NaN once diverged
    diverged_at: Array  # (iteration, ...): the first stored time affected, else NaN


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
    """Integrate x again and again, each time about X plus half the previous result: (22).

    first_guess    Iterate 0, held constant over the window. The article uses 0 and x itself.
    inverse        x is the increment at the end of the window and is run backward: (27).
    relaxation     α of (39), per unit of dt. It damps in whichever direction time runs.
    quasi_inverse  α of (34). 2 reverses the model's dissipation in the first iteration.
    project        P of (43), such as `nonnegative()`.
    points         More than one gives Gaussian quadrature in place of the midpoint: thesis (4.41).

    α and P leave the fixed point as it is. Iterate k needs iterate k - 1 at every stage, so
    all iterates advance together as one triangular system and no stage is ever stored.
    """
    model = control.model
    if iterations < 1:
        raise InputError(f"iterations is {iterations}. Give one or more.")
    if (relaxation or quasi_inverse) and not isinstance(model, TendencyModel):
        raise InputError("Regularization is added to a tendency. Use a TendencyModel, or omit it.")
    x, rule = for_members(control, x), gauss(points)
    guess = np.broadcast_to(first_guess, (1, *x.shape))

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
    return Iterates(increments, mark_divergence(control, increments, inverse))


def nonnegative(where: ArrayLike = True) -> Callable[[Array], Array]:
    """The projection that sets negative values to zero, in all of the state or under a mask."""
    floor = np.where(where, 0.0, -np.inf)
    return lambda X: np.maximum(X, floor)
