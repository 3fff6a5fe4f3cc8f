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
    """The difference of the two ensemble means as (time, ..., state), from one linear run.

    It runs by quadrature between the means. A mean is no solution of the model f: it is forced by
    the eddy stress mean(f(X)) - f(mean(X)). So the difference of the two stresses forces the run,
    unless `eddies` is False. That takes f of every member at every stage, so the run explains the
    difference of the means, and costs more than the ensembles that it starts from.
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
    """sᵢ for each member, such that Σᵢ sᵢ · xᵢ is the change in ‖mean forecast - truth‖².

    xᵢ is member i's initial increment, and the product is Euclidean. The error is in the model's
    norm, at the end of the runs. Each pair of members takes one adjoint run, as in thesis (4.66).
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
