"""Cycled 4D-Var in a twin experiment: each analysis runs on to be the next window's background."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tlpipe.assimilation.analysis import solve
from tlpipe.assimilation.climatology import covariance_root
from tlpipe.assimilation.covariance import SquareRoot, control
from tlpipe.assimilation.cycles import Cycles
from tlpipe.assimilation.network import Network
from tlpipe.assimilation.observations import Observations
from tlpipe.assimilation.operators import is_operator
from tlpipe.assimilation.problem import FourDVar
from tlpipe.assimilation.solvers import Incremental, Solver
from tlpipe.config import cycling as defaults
from tlpipe.errors import ConvergenceWarning, InputError
from tlpipe.methods.stage_trajectory import run_stages
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import Model, require_positive
from tlpipe.models.linear_model import with_linear_model
from tlpipe.numerics.arrays import Array, as_finite, as_states, length
from tlpipe.numerics.resumable import resumable


def cycled_twin(
    model: Model,
    start: ArrayLike,
    *,
    steps: int,
    window_steps: int,
    observe_every: int,
    error: float | Mapping[str, float],
    spacing: int = 1,
    climatology: float | None = None,
    B: Any = None,
    solver: Solver | None = None,
    linear_model: Model | None = None,
    tolerance: float = defaults.TOLERANCE,
    max_runs: int | None = None,
    seed: int = 0,
) -> Cycles:
    """Run a truth, observe it with noise, and estimate it by 4D-Var, one window after another.

    Args:
        model: The model of the truth and of the forecasts.
        start: The truth at time 0, already spun up, of shape (size,). For independent twins, give
            the shape (member, size).
        steps: The length of the run, in time steps. A remainder that fills no window is left out.
        window_steps: The length of a window, in steps. An observation at its end belongs to it.
        observe_every: The time steps from one set of observations to the next.
        error: The standard deviation of an observation's error, in its variable's units. A
            dictionary gives it by variable, and those that it leaves out are not observed.
        spacing: Every so many values of each variable are observed. For QG they are those of the
            streamfunction on the grid.
        climatology: B is this share of the covariance of free runs that go on from the truth's end.
        B: In place of that, B itself, in the state's units squared: one variance, variances of
            shape (size,), a matrix of shape (size, size), or a `SquareRoot`. The first background
            is the truth plus a draw from B.
        solver: The default is `Incremental(inner_tolerance=0.1)`, with a line search unless there
            is a linear model.
        linear_model: Another model, whose tangent and adjoint make the linear runs.
        tolerance: The share of its first gradient at which a window has converged.
        max_runs: The runs over a window after which the solver starts no further iteration. The
            default is 2000, or with no adjoint at least 100 for each value of the state.
        seed: That of the observations' errors and of the first background.

    Returns:
        The analyses and their errors. If a window has not converged, there is a
        `ConvergenceWarning`.

    Examples:
        >>> from tlpipe.assimilation import cycled_twin
        >>> from tlpipe.models import Lorenz63
        >>> cycles = cycled_twin(
        ...     Lorenz63(), [1, 1, 20], steps=200, window_steps=20, observe_every=5, error=1, B=1
        ... )
        >>> cycles.analysis_error < 1  # better than the observations
        True
    """
    _require_counts(
        steps=steps, window_steps=window_steps, observe_every=observe_every, spacing=spacing
    )
    if window_steps > steps or observe_every > steps - steps % window_steps:
        raise InputError(
            f"A run of {steps} steps has no whole window with an observation. Lengthen it, or "
            "lower window_steps or observe_every."
        )
    if (B is None) == (climatology is None):
        raise InputError("The background needs a covariance. Give either climatology or B.")
    X = np.atleast_2d(as_states(as_finite(start, "start"), model.size))
    if X.ndim > 2:
        raise InputError(f"start has shape {X.shape}. Give one state, or (member, state).")
    network, every = Network(model, error, spacing), math.gcd(window_steps, observe_every)
    truth = Trajectory.run(model, X, steps - steps % every, every)
    if climatology is not None:
        require_positive(climatology=climatology)
        apart, count = defaults.SAMPLE_STEPS, math.ceil(defaults.SAMPLES / len(X))
        free = Trajectory.run(model, truth.states[-1], count * apart, apart)
        B = SquareRoot(climatology**0.5 * covariance_root(free.states[1:]))
    observing, starting = (rng.spawn(len(X)) for rng in np.random.default_rng(seed).spawn(2))
    advised = Incremental(inner_tolerance=defaults.INNER_TOLERANCE, line_search=not linear_model)
    return run_cycles(
        truth,
        network,
        network.observe(truth, observe_every, observing),
        B,
        starting,
        window_steps=window_steps,
        observe_every=observe_every,
        solver=solver or advised,
        linear_model=linear_model,
        tolerance=tolerance,
        max_runs=max_runs,
    )


def run_cycles(
    truth: Trajectory,
    network: Network,
    observed: Array,
    B: Any,
    rngs: Sequence[np.random.Generator],
    *,
    window_steps: int,
    observe_every: int,
    solver: Solver,
    linear_model: Model | None,
    tolerance: float,
    max_runs: int | None,
) -> Cycles:
    """The cycles of `cycled_twin`, given the truth and what the network has `observed` of it.

    Each member has a generator for its first background, which is all that the truth decides.
    """
    if is_operator(B):
        raise InputError("The first background cannot be drawn from this B. Give its SquareRoot.")
    model, root = truth.model, control(B, truth.model, "B")
    solved = with_linear_model(model, linear_model) if linear_model else model
    substeps = round(solved.dt / model.dt)
    if window_steps % substeps or observe_every % substeps:
        raise InputError(
            f"The linear model's step is {substeps} of the model's. Make window_steps and "
            "observe_every multiples of that."
        )

    def observations(cycle: int, members: np.ndarray) -> list[Observations]:
        start, H, R = (cycle - 1) * window_steps, network.H, network.error**2
        times = range(start // observe_every, (start + window_steps) // observe_every)
        return [
            Observations(((k + 1) * observe_every - start) * model.dt, observed[k, members], R, H)
            for k in times
        ]

    # One array holds all that a cycle yields, so that an interrupted job can resume from it.
    count, size, steps = truth.steps // window_steps, model.size, window_steps // substeps
    record = np.full((count + 1, len(rngs), 3 * size + 3), np.nan)
    analysis, background, smoothed, outcome = np.split(record, [size, 2 * size, 3 * size], axis=-1)
    draws = np.array([rng.standard_normal(root.size) for rng in rngs])
    analysis[0] = truth.states[0] + root.increment(draws)
    kind = FourDVar
    for cycle in resumable(record):
        members = _surviving(solved, analysis[cycle - 1], steps)
        if members.size:
            X = analysis[cycle - 1, members]
            problem = kind(solved, X, root, observations(cycle, members), steps)
            record[cycle, members] = _cycle(problem, solver, tolerance, max_runs)
            kind = _LaterWindow

    stride = window_steps // truth.every
    cycles = Cycles(
        model,
        truth.times[stride::stride],
        truth.states[stride::stride],
        analysis[1:],
        background[1:],
        smoothed[1:],
        converged=outcome[1:, :, 0] == 1,
        rejected=outcome[1:, :, 1] == 1,
        runs=outcome[1:, :, 2],
        first_background=analysis[0],
        observations=observed,
    )
    _warn_of_failures(cycles, type(solver).__name__)
    return cycles


class _LaterWindow(FourDVar):
    def _check(self) -> None:
        """The first window has tested the same derivatives."""


def _cycle(problem: FourDVar, solver: Solver, tolerance: float, max_runs: int | None) -> Array:
    """For each member, a row of the record.

    An estimate that has not converged, and fits the observations worse than the background does,
    is rejected. It could be wild enough to spoil all later windows.
    """
    if max_runs is None:
        max_runs = max(defaults.MAX_RUNS, defaults.MAX_GRADIENTS * problem._gradient_runs)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        found = solve(problem, solver, tolerance=tolerance, iterations=max_runs, max_runs=max_runs)
    path, prior = found._path(), problem._path.states
    with np.errstate(all="ignore"):
        fits = length(problem._departure(path)) <= length(problem._innovation)
    rejected = ~(found.converged | fits[:, 0]) | found.diverged
    start, end = np.where(rejected[:, None], prior[[0, -1]], path.states[[0, -1]])
    outcome = np.stack([found.converged, rejected, found.history.runs[-1]], axis=-1)
    return np.concatenate([end, prior[-1], start, outcome], axis=-1)


def _surviving(model: Model, X: Array, steps: int) -> np.ndarray:
    """The members whose run from X stays finite. One that overflows must not stop the others."""
    members = np.flatnonzero(np.isfinite(X).all(axis=-1))
    if not members.size:
        return members
    return members[np.isfinite(run_stages(model, X[members], steps).states[-1]).all(axis=-1)]


def _warn_of_failures(cycles: Cycles, solver: str) -> None:
    is_run = np.isfinite(cycles.runs)
    faults = []
    if failed := np.count_nonzero(is_run & ~cycles.converged):
        faults.append(
            f"{solver} has not converged in {failed} of {is_run.sum()} cycles, and "
            f"{cycles.rejected.sum()} of its analyses were rejected. Shorten the window, raise "
            "max_runs or tolerance, or try another solver."
        )
    if lost := np.count_nonzero(~is_run[-1]):
        faults.append(
            f"The forecasts of {lost} of {is_run.shape[1]} members overflowed, so there is no mean "
            "error. Make B smaller, or the time step shorter."
        )
    if faults:
        warnings.warn(" ".join(faults), ConvergenceWarning, stacklevel=4)


def _require_counts(**counts: int) -> None:
    for name, count in counts.items():
        if not isinstance(count, int | np.integer) or count < 1:
            raise InputError(f"{name} is {count!r}. Give a whole number of one or more.")
