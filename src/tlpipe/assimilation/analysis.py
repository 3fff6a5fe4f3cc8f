"""Running a solver, and what is known of its result."""

import warnings
from dataclasses import dataclass

import numpy as np

from tlpipe.assimilation.linear import linearize
from tlpipe.assimilation.problem import FourDVar
from tlpipe.assimilation.solvers import Solver
from tlpipe.errors import ConvergenceWarning, InputError
from tlpipe.methods.stage_trajectory import StageTrajectory, run_stages
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.cases import Mask

LARGEST_COVARIANCE = 2000


@dataclass(frozen=True, eq=False)
class History:
    """By iteration, from the background on. A case that has stopped repeats its last values."""

    increment: Array  # (iteration, ..., state), at the start of the window
    cost: Array  # as the solver sees it, which for quadrature is without a nonlinear run
    residual: Array  # what `tolerance` is compared with
    runs: Array  # of the nonlinear, tangent linear or adjoint model, so far
    model_error: Array | None = None  # like `increment`, with a weak constraint


@dataclass(frozen=True, eq=False)
class Analysis:
    problem: FourDVar
    solver: Solver
    history: History
    converged: Mask  # for each case
    diverged: Mask  # it overflowed, and keeps its last finite estimate

    @property
    def state(self) -> Array:
        return self.problem.background + self.history.increment[-1]

    @property
    def model_error(self) -> Array:
        """The constant η that the analysis adds to the model's tendency; zero without a Q."""
        found = self.history.model_error
        return np.zeros_like(self.state) if found is None else found[-1]

    @property
    def trajectory(self) -> Array:
        """(step, ..., state) through the window, from a nonlinear run with that error."""
        return self._path().states[..., : self.problem.model.size].copy()

    def _increments(self) -> Array:
        """Of the state and, with a weak constraint, the forcing after it."""
        found = self.history.model_error
        return self.problem._extend(self.history.increment, 0.0 if found is None else found)

    def _path(self) -> StageTrajectory:
        problem = self.problem
        return run_stages(
            problem._model, problem._extend(self.state, self.model_error), problem.steps
        )


def solve(
    problem: FourDVar,
    solver: Solver,
    *,
    tolerance: float = 1e-8,
    iterations: int = 500,
    max_runs: float = np.inf,
) -> Analysis:
    """Iterate each case until it converges, overflows, or has had its iterations or its runs.

    A case has converged when its gradient is `tolerance` times the first one and, for the solvers
    that use quadrature, a further linear run changes its increment by no larger a share. If any
    has not, there is a ConvergenceWarning.
    """
    if not isinstance(solver, Solver):
        raise InputError(f"{solver!r} is not a solver. Give one such as Incremental() or Merged().")
    if not (tolerance >= 0 and iterations >= 0 and max_runs > 0):
        raise InputError("tolerance, iterations and max_runs cannot be negative. Raise them.")
    with np.errstate(all="ignore"):  # an overflow in one case is that case's result
        rows, diverged = _iterate(problem, solver, tolerance, iterations, max_runs)
    increments, cost, residual, runs = map(np.array, zip(*rows, strict=True))
    increment, forcing = np.split(increments, [problem.model.size], axis=-1)
    history = History(increment, cost, residual, runs, forcing if problem._weak else None)
    converged = history.residual[-1] <= tolerance
    if not converged.all():
        warnings.warn(
            f"{type(solver).__name__} has not converged in {np.sum(~converged)} of "
            f"{converged.size} cases after {len(rows) - 1} iterations; {np.sum(diverged)} "
            "overflowed. Allow more iterations or runs, or shorten the window.",
            ConvergenceWarning,
            stacklevel=2,
        )
    return Analysis(problem, solver, history, converged, diverged)


def _iterate(
    problem: FourDVar, solver: Solver, tolerance: float, iterations: int, max_runs: float
) -> tuple[list[list[Array]], Mask]:
    """Each iteration's increment, cost, residual and runs; and which cases overflowed."""
    estimates = solver._estimates(problem)
    estimate = next(estimates)
    slope = problem._length(estimate.gradient)[..., 0]
    first = np.where(slope == 0, 1.0, slope)
    active = np.ones(first.shape, bool)  # the cases that `estimate` holds
    diverged, spent = np.zeros_like(active), np.zeros(first.shape)
    rows: list[list[Array]] = []
    while True:
        # From here on, the active cases lie along one axis.
        increment = problem._control.increment(estimate.v).reshape(-1, problem._model.size)
        slope, cost = problem._length(estimate.gradient).ravel(), estimate.cost.ravel()
        residual = np.maximum(slope / first[active], np.ravel(estimate.inconsistency))
        spent[active] += np.ravel(estimate.runs)
        finite = np.isfinite(residual + cost)
        diverged[active] = ~finite
        new = [increment, cost, residual, spent[active]]
        if rows:
            rows.append([values.copy() for values in rows[-1]])
            for values, latest in zip(rows[-1], new, strict=True):
                values[active & ~diverged] = latest[finite]
        else:
            rows.append([values.reshape(active.shape + values.shape[1:]) for values in new])

        goes_on = finite & (residual > tolerance) & (spent[active] < max_runs)
        if len(rows) > iterations or not goes_on.any():
            return rows, diverged[()]
        active[active.copy()] = goes_on
        estimate = estimates.send(goes_on.reshape(estimate.cost.shape))


def analysis_covariance(analysis: Analysis, points: int = 1) -> Array:
    """W̃ A⁻¹ W̃ᵀ of (4.58), as (..., state, state). It takes two linear runs for each value.

    The rows and columns of what the model only carries along are zero.
    """
    problem = analysis.problem
    size = max(problem.model.size, problem._control.size)
    if size > LARGEST_COVARIANCE:
        raise InputError(
            f"The covariance of {size} values needs {2 * size} linear runs and dense matrices. "
            f"Use a model of {LARGEST_COVARIANCE} values or fewer."
        )
    basis = _orthonormal(problem._control.metric(np.eye(problem._control.size)))
    # Some columns at a time, since a linear run keeps every stage of each.
    columns = basis.reshape(len(basis), *(1 for _ in problem.background.shape[:-1]), -1)
    Gt, secant_t = (
        np.moveaxis(
            np.concatenate([G(some) for some in np.array_split(columns, 1 + len(basis) // 16)]),
            0,
            -2,
        )
        for G in linearize(problem, analysis._path(), points)
    )
    prior = problem._prior * basis @ problem._control.metric(basis).T
    precision = prior + Gt @ Gt.mT
    rank = np.linalg.matrix_rank(precision, hermitian=True)
    if (rank < len(basis)).any() and not problem._prior.all():
        raise InputError("The observations leave part of the state unknown. Give the problem a B.")
    L = problem._control.increment(basis).T[: problem.model.size]
    LW = L @ np.linalg.inv(prior + Gt @ secant_t.mT)
    return LW @ precision @ LW.mT


def _orthonormal(metric: Array) -> Array:
    """Rows that are orthonormal in this metric, and span all that has a length in it."""
    scale = np.where(metric.diagonal() > 0, metric.diagonal(), np.inf) ** -0.5
    values, vectors = np.linalg.eigh(scale * metric * scale[:, None])
    kept = values > 1e-12 * values[-1]
    return (vectors[:, kept] / np.sqrt(values[kept])).T * scale
