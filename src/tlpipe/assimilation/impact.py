"""Each observation's share in the change of forecast error that the analysis brings."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from tlpipe.assimilation.analysis import Analysis
from tlpipe.assimilation.carried import padded, physical_block, physical_size, physical_values
from tlpipe.assimilation.covariance import Factor
from tlpipe.assimilation.linear import WindowOperator, linearize
from tlpipe.assimilation.solvers import ROUND_OFF, FixedPoint
from tlpipe.errors import ConvergenceWarning, InputError
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.quadrature import gauss
from tlpipe.methods.results import DrawnResult
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import space_of
from tlpipe.numerics.arrays import Array, as_finite, dot
from tlpipe.numerics.krylov import solve_linear

BALANCE = 1e-6  # of the forecast errors: how far the terms' sum may be from the change


@dataclass(frozen=True, eq=False, repr=False)
class Impact(DrawnResult):
    """Each observation's share in the change of the squared forecast error. Negative is a gain.

    The first axis has an entry for each outer loop of a plain `FixedPoint` analysis, and otherwise
    one entry. The observations are in the problem's order. The unit is that of the norm, squared.

    Attributes:
        change: The error of the forecast from the analysis less that from the background, from
            nonlinear runs, of shape (loop, ...).
        exact: Each observation's share by quadrature, of shape (loop, ..., observation). These add
            up to `change`: (4.66) of Stappers' thesis.
        first_order: The shares by the adjoint about the background's forecast, of the same shape.
        midpoint: The shares by the midpoint rule of Daescu and Todling (2009), of the same shape.
    """

    change: Array
    exact: Array
    first_order: Array
    midpoint: Array

    def to_xarray(self) -> xr.Dataset:
        """Give the arrays by `loop` and `observation`. The cases are `member`."""
        labels, dims = self._labels, ("loop", ..., "observation")
        found = {
            "change": labels.array(dims[:-1], self.change, "change in the squared forecast error"),
            "exact": labels.array(dims, self.exact, "impact by quadrature"),
            "first_order": labels.array(dims, self.first_order, "impact to first order"),
            "midpoint": labels.array(dims, self.midpoint, "impact by the midpoint rule"),
        }
        for values in found.values():
            del values.attrs["units"]  # they are those of the norm or the weighting, squared
        return labels.dataset(Impact, found)


def observation_impact(
    analysis: Analysis,
    truth: ArrayLike,
    steps: int,
    *,
    points: int = 1,
    weighting: ArrayLike | None = None,
) -> Impact:
    """Find how much each observation improved or harmed the forecast.

    It splits the change in ‖forecast - truth‖² that the analysis brings among the observations. If
    the shares do not add up to the change, there is a `ConvergenceWarning`. With a weak constraint,
    the forecast keeps the analysed model error.

    Args:
        analysis: A result of `solve`. It must have converged, unless it is by `FixedPoint` without
            `newton`, which gives one result for each outer loop.
        truth: The true state at the end of the forecast, of shape (size,) or (..., size). It may
            leave out what the model only carries along, such as a clock.
        steps: The length of the forecast in time steps, from the start of the window.
        points: The number of quadrature points. The shares are exact if this is at least half the
            model's degree.
        weighting: The weights of the squared error, of shape (size,), or a symmetric matrix of
            shape (size, size). The default is the model's own norm.

    Returns:
        The true change, and three estimates of each observation's share in it.

    Examples:
        >>> from tlpipe.assimilation import FourDVar, Incremental, Observations, solve
        >>> from tlpipe.assimilation import observation_impact
        >>> from tlpipe.models import Lorenz63
        >>> model, truth = Lorenz63(), [1, 1, 20]
        >>> seen = Observations(time=0.2, values=model.run(truth, 20), covariance=0.01)
        >>> problem = FourDVar(model, background=[2, 2, 19], B=1, observations=[seen], steps=20)
        >>> analysis = solve(problem, Incremental())
        >>> impact = observation_impact(analysis, model.run(truth, 50), steps=50)
        >>> print(impact.change.round(2), impact.exact.sum(axis=-1).round(2))
        [-177.85] [-177.85]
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
