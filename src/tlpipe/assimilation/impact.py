"""Each observation's share in the change of forecast error that the analysis brings."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tlpipe.assimilation.analysis import Analysis
from tlpipe.assimilation.carried import padded, physical_block, physical_size, physical_values
from tlpipe.assimilation.covariance import Factor
from tlpipe.assimilation.linear import WindowOperator, linearize
from tlpipe.assimilation.solvers import ROUND_OFF, FixedPoint
from tlpipe.errors import ConvergenceWarning, InputError
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.quadrature import gauss
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import space_of
from tlpipe.numerics.arrays import Array, as_finite, dot
from tlpipe.numerics.krylov import solve_linear

BALANCE = 1e-6  # of the forecast errors: how far the terms' sum may be from the change


@dataclass(frozen=True, eq=False)
class Impact:
    """By outer loop, as in (4.71). Observations are in the problem's order. Negative is a gain."""

    change: Array  # (loop, ...): e(xᶠₐ) - e(xᶠᵦ) of (4.64), from nonlinear runs
    exact: Array  # (loop, ..., observation): the terms of (4.66), which sum to the change
    first_order: Array  # the same from the adjoint about the background's forecast
    midpoint: Array  # the same by the midpoint rule of Daescu and Todling (2009)


def observation_impact(
    analysis: Analysis,
    truth: ArrayLike,
    steps: int,
    *,
    points: int = 1,
    weighting: ArrayLike | None = None,
) -> Impact:
    """The impact on ‖forecast - truth‖², so many steps after the start of the window.

    The norm is the model's own, unless a symmetric `weighting` gives the C of (4.63). A FixedPoint
    analysis without Newton's update gives one result for each outer loop; any other, which must
    have converged, gives one. If the terms do not sum to the change, there is a ConvergenceWarning.
    With a weak constraint, the forecast keeps the analysed model error. What the model only carries
    along is no part of the error, so `truth` and `weighting` may leave it out.
    """
    problem, model = analysis.problem, analysis.problem.model
    Xb, truth = problem.background, as_finite(truth, "The truth")
    physical_truth, size = physical_values(truth, model), physical_size(model)
    if truth.shape[:-1] not in [Xb.shape[:-1], ()]:
        raise InputError(
            f"The truth has shape {truth.shape}. Give it the background's, {Xb.shape}."
        )
    if steps < 1:
        raise InputError(f"The forecast has {steps} steps. Give one or more.")
    C = _weighting(analysis, weighting)

    def forecast(increment: Array | float) -> tuple[Trajectory, Array]:
        run = Trajectory.run(problem._model, problem._start + increment, steps)
        return run, (run.states[-1, ..., :size] - physical_truth) * space_of(model).is_free[:size]

    def sensitivity(about: Linearization, error: Array) -> Array:
        return about.adjoint(padded(C(error), problem._model.size))[0]

    background, error_b = forecast(0.0)
    first_order = sensitivity(Linearization(background), 2 * error_b)
    rows, balanced = [], True
    for increment, G, secant in _gains(analysis, points):
        (analysed, error_a), (middle, error_m) = forecast(increment), forecast(increment / 2)
        exact = sensitivity(Linearization(background, analysed, **gauss(points)), error_a + error_b)
        midpoint = sensitivity(Linearization(middle), 2 * error_m)
        terms = _by_observation(analysis, G, secant, np.stack([exact, first_order, midpoint]))
        after, before = dot(error_a, C(error_a))[..., 0], dot(error_b, C(error_b))[..., 0]
        rows.append((after - before, *terms))
        balanced &= bool(
            np.all(abs(terms[0].sum(-1) - (after - before)) <= BALANCE * (after + before))
        )
    if not balanced:
        warnings.warn(
            "The impacts do not sum to the change in forecast error. Use more points, tighten the "
            "solver's tolerances, or shorten the forecast.",
            ConvergenceWarning,
            stacklevel=2,
        )
    return Impact(*map(np.array, zip(*rows, strict=True)))


def _gains(
    analysis: Analysis, points: int
) -> Iterator[tuple[Array, WindowOperator, WindowOperator]]:
    """Each increment, with the G and G̃ of the gain (4.50) that made it."""
    problem, solver, increments = analysis.problem, analysis.solver, analysis._increments()
    if not isinstance(solver, FixedPoint) or solver.newton or len(increments) == 1:
        yield increments[-1], *linearize(problem, analysis._path(), points)
        return
    # The loops' paths are not kept, since one linear run each brings them back.
    path, runs = problem._path, analysis.history.runs
    for loop in range(1, len(increments)):
        G, secant = linearize(problem, path, solver.points)
        yield increments[loop], G, secant
        if loop + 1 < len(increments):
            goes_on = (runs[loop + 1] > runs[loop])[..., None]
            after = solver._move(problem, path, secant.M.tangent(increments[loop]))
            path = path.of(path.model, np.where(goes_on, after.stages, path.stages), path.steps)


def _by_observation(
    analysis: Analysis, G: WindowOperator, secant: WindowOperator, sensitivity: Array
) -> Array:
    """d ⊙ K̃ᵀ sensitivity. The gain's matrix is not symmetric, so this solves with its transpose."""
    problem = analysis.problem
    b = problem._control.adjoint(sensitivity)
    v, _ = solve_linear(
        lambda p: problem._prior * p + secant.T(G(p)),
        b,
        ROUND_OFF * problem._length(b),
        2 * b.shape[-1] + 2,
        problem._control.metric,
    )
    parts = zip(
        problem._batches, problem._split(problem._innovation), problem._split(G(v)), strict=True
    )
    return np.concatenate([b.unscale(d) * b.scale_adjoint(g) for b, d, g in parts], axis=-1)


def _weighting(analysis: Analysis, weighting: ArrayLike | None) -> Factor:
    model = analysis.problem.model
    name, size = "The weighting", physical_size(model)
    if weighting is None:
        return Factor(physical_block(space_of(model).matrix(), model, name))
    C = physical_block(as_finite(weighting, name), model, name)
    if C.shape not in [(size,), (size, size)] or not np.allclose(C, C.T, atol=0):
        raise InputError(
            f"The weighting, of shape {np.shape(weighting)}, does not fit. "
            f"Give {size} weights or a symmetric matrix of that size."
        )
    return Factor(C)
