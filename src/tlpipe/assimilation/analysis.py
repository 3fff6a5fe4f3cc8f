"""Running a solver, and what is known of its result."""

import warnings
from dataclasses import dataclass

import numpy as np
import xarray as xr

from tlpipe.assimilation.linear import linearize
from tlpipe.assimilation.problem import FourDVar
from tlpipe.assimilation.solvers import Solver
from tlpipe.errors import ConvergenceWarning, InputError
from tlpipe.methods.results import DrawnResult, Labels, summary
from tlpipe.methods.stage_trajectory import StageTrajectory, run_stages
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.cases import Mask
from tlpipe.operators.fields import named
from tlpipe.storage import cf

LARGEST_COVARIANCE = 2000


@dataclass(frozen=True, eq=False, repr=False)
class History(DrawnResult):
    """How a solver went, iteration by iteration. Iteration 0 is the background.

    A case that has stopped repeats its last values.

    Attributes:
        increment: The estimate less the background, at the start of the window, of shape
            (iteration, ..., size).
        cost: The cost function as the solver sees it, of shape (iteration, ...). `FixedPoint` and
            `Merged` get it from linear runs.
        residual: What `solve` compares with its `tolerance`, of shape (iteration, ...).
        runs: The runs of the nonlinear, TL and adjoint models so far, of shape (iteration, ...).
        model_error: The estimate of the model's error, of the shape of `increment`. It is None if
            the problem has no `Q`.
    """

    increment: Array
    cost: Array
    residual: Array
    runs: Array
    model_error: Array | None = None

    def to_xarray(self) -> xr.Dataset:
        """Give the arrays by `iteration`, from 0 for the background. The cases are `member`.

        The increments are `<variable>_increment`, which for a flat state is `state_increment`.
        """
        labels, dims = self._labels, ("iteration", ...)
        found = labels.increments(dims, self.increment).assign(
            cost=labels.array(dims, self.cost, "cost function"),
            residual=labels.array(dims, self.residual, "residual"),
            runs=labels.array(dims, self.runs, "model runs so far"),
        )
        if self.model_error is not None:
            meaning = "model error added to {} in one unit of model time"
            found.update(named(labels.states(dims, self.model_error), "model_error", meaning))
        iteration = cf.counter("iteration", len(self.cost), "iteration")
        return labels.dataset(History, found.assign_coords(iteration=iteration))


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(DrawnResult):
    """The result of 4D-Var: the state that best fits the background and the observations.

    `solve` returns it. Check `converged`, and then use `state` or `trajectory`.

    Attributes:
        problem: The problem that was solved.
        solver: The solver that was used.
        history: The increment, the cost and the work at each iteration.
        converged: For each case, whether it met the tolerance, of shape (...).
        diverged: For each case, whether it overflowed. It then keeps its last finite estimate.
    """

    problem: FourDVar
    solver: Solver
    history: History
    converged: Mask
    diverged: Mask

    @property
    def state(self) -> Array:
        """The analysis at the start of the window, of shape (..., size)."""
        return self.problem.background + self.history.increment[-1]

    @property
    def model_error(self) -> Array:
        """The constant that the analysis adds to the model's tendency, of shape (..., size).

        It is in the state's units per unit of model time, and is zero if the problem has no `Q`.
        """
        found = self.history.model_error
        return np.zeros_like(self.state) if found is None else found[-1]

    @property
    def trajectory(self) -> Array:
        """The analysis at every step of the window, of shape (steps + 1, ..., size).

        Each use makes a nonlinear run, with any model error. Its last state is the background for
        the next window.
        """
        return self._path().states[..., : self.problem.model.size].copy()

    def to_xarray(self) -> xr.Dataset:
        """Give the analysis as the model's variables, with the two flags and the history."""
        labels = Labels(self.problem.model)
        found = {
            **labels.states([...], self.state),
            "converged": labels.array([...], self.converged, "whether the solver converged"),
            "diverged": labels.array([...], self.diverged, "whether the solver overflowed"),
            **self.history.to_xarray(),
        }
        data = labels.dataset(Analysis, found)
        return data.assign_attrs(solver=type(self.solver).__name__)

    def __repr__(self) -> str:
        return summary(
            self,
            solver=self.solver,
            state=self.state,
            converged=self.converged,
            iterations=len(self.history.cost) - 1,
            cost=self.history.cost[-1],
        )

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
    """Minimize the cost function of a 4D-Var problem.

    Each case is iterated until it converges, overflows, or has had its iterations or its runs. If
    any has not converged, there is a `ConvergenceWarning`.

    Args:
        problem: The problem, with one case or many.
        solver: `Incremental()`, `FixedPoint()`, `Merged()` or `ExactGradient()`.
        tolerance: A case has converged when its gradient has fallen to this share of the first one.
            With `FixedPoint` and `Merged`, a further linear run must also change its increment by
            no larger a share.
        iterations: The most iterations. For `Incremental` and `FixedPoint` these are outer loops.
        max_runs: A case starts no more iterations once it has had so many runs of the nonlinear, TL
            and adjoint models together.

    Returns:
        The analysis, with the history of the iterations.

    Examples:
        >>> from tlpipe.assimilation import FourDVar, Incremental, Observations, solve
        >>> from tlpipe.models import Lorenz63
        >>> model, truth = Lorenz63(), [1, 1, 20]
        >>> seen = Observations(time=0.2, values=model.run(truth, 20), covariance=0.01)
        >>> problem = FourDVar(model, background=[2, 2, 19], B=1, observations=[seen], steps=20)
        >>> analysis = solve(problem, Incremental())
        >>> print(analysis.converged, analysis.state.round(1))
        True [ 1.3  0.8 20. ]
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
    return Analysis(problem, solver, history._labelled(Labels(problem.model)), converged, diverged)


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
        spent[active] += np.ravel(estimate.runs) + problem._gradient_runs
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
    """Estimate the covariance of an analysis's error, at the start of the window.

    For a linear model this is the inverse of the cost function's Hessian. In general it is (4.58)
    of Stappers' thesis. It takes two linear runs for each value of the state, which may have up to
    2000.

    Args:
        analysis: A result of `solve`.
        points: The number of quadrature points in the linear model between the background and the
            analysis. Half the model's degree makes that exact.

    Returns:
        The covariance, of shape (..., size, size), in the state's units squared. The rows and
        columns of what the model only carries along, such as a clock, are zero.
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
