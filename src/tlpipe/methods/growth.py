"""How fast a linear model amplifies perturbations, in the model's own norm."""

import warnings

import numpy as np

from tlpipe.errors import InputError
from tlpipe.methods.linearization import Linearization, for_members
from tlpipe.models.base import space_of
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.resumable import resumable
from tlpipe.numerics.weights import square_root


def singular_values(linearization: Linearization) -> Array:
    """Find all factors by which a linear model stretches perturbations, in the model's norm.

    It builds the linear model's whole matrix, which takes one run for each value of the state. For
    a large model, use `leading_singular_vectors`.

    Args:
        linearization: The linear model.

    Returns:
        The singular values from the start to each stored time, of shape (time, ..., size), the
        largest first.

    Examples:
        >>> from tlpipe.methods import Linearization, Trajectory, singular_values
        >>> from tlpipe.models import Lorenz63
        >>> control = Trajectory.run(Lorenz63(), [1, 1, 20], steps=50, every=50)
        >>> singular_values(Linearization(control))[-1].round(2)
        array([15.72,  0.51,  0.  ])
    """
    model, members = linearization.control.model, linearization.control.states.shape[1:-1]
    C, S = square_root(space_of(model).matrix())  # the columns of S are orthonormal in that norm
    columns = (np.eye(model.size) @ S.T).reshape(model.size, *(1 for _ in members), model.size)
    L = np.eye(model.size) @ C.T
    columns = for_members(linearization.control, columns).copy()

    values = np.ones(linearization.control.states.shape)
    for time in resumable(values, columns):
        columns[...] = linearization._interval(time).tangent(columns)[-1]
        values[time] = np.linalg.svd(np.moveaxis(columns, 0, -2) @ L, compute_uv=False)
    return values


def lyapunov_exponent(linearization: Linearization, x0: Array, transient: float = 0.0) -> Array:
    """Find the mean rate at which a small perturbation grows along a run.

    On a long run this tends to the leading Lyapunov exponent. The perturbation is rescaled at each
    stored time, so the run may be as long as you like. Every perturbation turns towards the same
    direction, so for the other exponents use `lyapunov_spectrum`.

    Args:
        linearization: The linear model.
        x0: Any perturbation but zero, of shape (size,) for all members or (..., size) for each.
        transient: The time to leave out at the start, while the perturbation turns towards the
            fastest growing direction, in the unit of the model's `dt`.

    Returns:
        Each member's growth rate of the logarithm of the norm, of shape (...). It is per unit of
        model time, not per step.
    """
    control = linearization.control
    first = int(np.searchsorted(control.times, transient * (1 - 1e-12)))
    if first >= len(control.times) - 1:
        raise InputError(
            f"The run ends at {control.times[-1]:g} and has no interval after the transient of "
            f"{transient:g}. Lengthen the run or shorten the transient."
        )
    x = for_members(control, x0).copy()
    if x.size > control.states[0].size:
        warnings.warn(
            "Each of these vectors turns towards the same leading direction, so each result "
            "estimates the largest exponent. For the spectrum, call lyapunov_spectrum.",
            stacklevel=2,
        )
    norms = np.empty((len(control.states), *x.shape[:-1]))
    norms[0] = control.model.norm(x)
    if not np.all(norms[0] > 0):
        raise InputError("x0 is zero or not finite, so it cannot grow. Give a random perturbation.")
    for time in resumable(norms, x):
        x[...] = linearization._interval(time).tangent(x / norms[time - 1, ..., None])[-1]
        norms[time] = control.model.norm(x)
    # `sum` would add in another order for a single member than for several.
    growth = np.log(norms[first + 1 :]).cumsum(axis=0)[-1]
    return growth / (control.times[-1] - control.times[first])
