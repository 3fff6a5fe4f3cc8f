"""Quadrature between two ensembles of runs. Their members are on the axis before the state."""

from functools import partial

import numpy as np

from tlpipe.errors import InputError
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.quadrature import gauss
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import TendencyModel, scheme_of, space_of
from tlpipe.models.schemes import Stages, weighted
from tlpipe.numerics.arrays import Array, as_finite, as_states


def mean_increment(
    background: Trajectory, analysis: Trajectory, *, points: int = 1, eddies: bool = True
) -> Array:
    """Estimate the difference between the means of two ensembles, with one linear run.

    The run is linearized between the two means. A mean is no solution of the model f: it is also
    forced by the eddy stress, mean(f(X)) - f(mean(X)). So the difference of the two stresses forces
    the linear run.

    Args:
        background: The runs of one ensemble, with states of shape (time, ..., member, size).
        analysis: The runs of the other, of the same shape.
        points: The number of quadrature points. With the eddies, the result is exact if this is at
            least half the model's degree.
        eddies: Whether to include the stresses. They take f of every member at every stage, so with
            them the run explains the difference, but costs more than the ensembles did.

    Returns:
        The mean of `analysis` less the mean of `background`, of shape (time, ..., size).
    """
    about, model = _pairs(background, analysis, points), background.model
    f = model.tendency if isinstance(model, TendencyModel) else model.step

    def stress(X: Array) -> Array:
        return f(X).mean(axis=-2) - f(X.mean(axis=-2))

    def rate(B: Stages, A: Stages, i: int, x: Array) -> Array:
        between = about._between(B[i].mean(axis=-2), A[i].mean(axis=-2))
        linear = weighted(model.tangent, about.weights, between, x)
        return linear + stress(A[i]) - stress(B[i]) if eddies else linear

    kept = [x := (analysis.states[0] - background.states[0]).mean(axis=-2)]
    for step, stages in enumerate(zip(background._stages(), analysis._stages(), strict=True), 1):
        x = scheme_of(model).advance(partial(rate, *stages), x)
        if step % background.every == 0:
            kept.append(x)
    return np.array(kept)


def ensemble_sensitivity(
    background: Trajectory, analysis: Trajectory, truth: Array, *, points: int = 1
) -> Array:
    """Find how each member's initial increment changes the error of an ensemble's mean forecast.

    The error is ‖mean forecast - truth‖² at the end of the runs, in the model's norm. Each pair of
    members takes one adjoint run, as in (4.66) of Stappers' thesis.

    Args:
        background: The runs of one ensemble, with states of shape (time, ..., member, size).
        analysis: The runs of the same members after their increments, of the same shape.
        truth: The true state at the end, of shape (size,) or (..., size).
        points: The number of quadrature points. The result is exact if this is at least half the
            model's degree.

    Returns:
        The sensitivities, of shape (..., member, size). Multiply them by the initial increments,
        and sum over the members and the state: that is the error of `analysis` less the error of
        `background`.
    """
    about, model = _pairs(background, analysis, points), background.model
    means = background.states[-1].mean(axis=-2), analysis.states[-1].mean(axis=-2)
    truth = as_states(as_finite(truth, "The truth"), model.size)
    if truth.shape not in [means[0].shape, (model.size,)]:
        raise InputError(f"The truth has shape {truth.shape}. Give the mean's, {means[0].shape}.")
    errors, W = sum(mean - truth for mean in means), space_of(model).matrix()
    weighted_errors = errors * W if W.ndim == 1 else errors @ W
    return about.adjoint(weighted_errors[..., None, :])[0] / background.states.shape[-2]


def _pairs(background: Trajectory, analysis: Trajectory, points: int) -> Linearization:
    if background.states.ndim < 3:
        raise InputError("The run is no ensemble. Start it from states of shape (member, state).")
    return Linearization(background, analysis, **gauss(points))
