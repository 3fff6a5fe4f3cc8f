"""A linear model over its whole window as an operator, whose adjoint is there if it can be."""

from dataclasses import replace
from math import isqrt

import numpy as np

from tlpipe.errors import InputError
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import Model, window_of
from tlpipe.numerics.arrays import Array, batches, dot
from tlpipe.operators.operator import Operator

MOST_WITHOUT_ADJOINT = 2000  # values in a state: each takes a linear run, for the whole propagator


def window_about(linearization: Linearization) -> Operator:
    """Its tangent and adjoint are about the stored runs, whatever state they are given.

    If the model lacks an adjoint, each call of it takes a tangent linear run for each value.
    """
    run = linearization.control
    window = replace(
        window_of(run.model, run.steps),
        tangent=lambda _, x: linearization.tangent(x)[-1],
        adjoint=lambda _, y: linearization.adjoint(y)[0],
    )
    if "adjoint" not in window.lacks:
        return window

    def from_tangent(X: Array, y: Array) -> Array:
        """Mᵀy has the values y · M e, for the unit vectors e."""
        require_affordable(window)
        result, free = np.zeros(y.shape), np.flatnonzero(window.inputs.is_free)
        for part in batches(len(free), y.size):
            units = np.equal.outer(free[part], np.arange(y.shape[-1])).astype(float)
            evolved = window.tangent(X, np.expand_dims(units, tuple(range(1, y.ndim))))
            result[..., free[part]] = np.moveaxis(dot(evolved, y)[..., 0], 0, -1)
        return result

    return replace(window, adjoint=from_tangent)


def require_affordable(operator: Operator) -> None:
    """Refuse an operator that has no adjoint, and too many inputs to do without one."""
    values = int(operator.inputs.is_free.sum())
    if "adjoint" in operator.lacks and values > MOST_WITHOUT_ADJOINT:
        raise InputError(
            f"This needs an adjoint, but {operator.lacks['adjoint']}. Without one it takes a "
            f"tangent linear run for each of the {values} values of the state, and the limit is "
            f"{MOST_WITHOUT_ADJOINT}. Add adjoint(X, y), or use a smaller model."
        )


def member_run(run: Trajectory, member: int, steps: int) -> Trajectory:
    """One member's run over so many steps, which may be more or fewer than are stored."""
    if steps <= run.steps and steps % run.every == 0:
        return replace(run, states=run.states[: steps // run.every + 1, member])
    return stored_sparsely(run.model, run.states[0, member], steps)


def stored_sparsely(model: Model, X: Array, steps: int) -> Trajectory:
    """A run that stores about every √steps-th state, which keeps an adjoint's memory least."""
    every = max(n for n in range(1, isqrt(steps) + 1) if steps % n == 0)
    return Trajectory.run(model, X, steps, every)
