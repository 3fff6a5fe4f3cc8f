"""Four ways to the minimum. Each yields its estimates for ever; `solve` decides when to stop."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tlpipe.assimilation.problem import FourDVar, Linear
from tlpipe.errors import InputError
from tlpipe.methods.paths import Path
from tlpipe.methods.quadrature import gauss
from tlpipe.models.base import require_positive
from tlpipe.numerics.arrays import Array, dot, length
from tlpipe.numerics.krylov import solve_linear
from tlpipe.numerics.lbfgs import QuasiNewton

ROUND_OFF = 1e-14
HALVINGS = 20
Mask: TypeAlias = NDArray[np.bool_]


class Estimate(NamedTuple):
    v: Array
    cost: Array
    gradient: Array
    runs: Array | float  # of any model, since the previous estimate
    inconsistency: Array | float = 0.0  # of a linearization that no nonlinear run has checked


class Solver(ABC):
    @abstractmethod
    def _estimates(self, problem: FourDVar, active: Mask) -> Iterator[Estimate]:
        """The caller keeps `active` up to date, so that ended cases prolong no inner loop."""


@dataclass(frozen=True, kw_only=True)
class _Nested(Solver):
    inner_tolerance: float = ROUND_OFF  # the factor by which an inner loop reduces the gradient
    inner_iterations: int = 200

    def __post_init__(self) -> None:
        require_positive(
            inner_tolerance=self.inner_tolerance, inner_iterations=self.inner_iterations
        )

    def _inner_loop(
        self, problem: FourDVar, G: Linear, secant: Linear, gradient: Array, first: Array
    ) -> tuple[Array, Array]:
        """The step that solves (B⁻¹ + Gᵀ R⁻¹ secant) step = -gradient, and its cost in runs."""
        goal = np.maximum(self.inner_tolerance * length(gradient), ROUND_OFF * length(first))
        step, used = solve_linear(
            lambda p: problem._prior * p + G.T(secant(p)), -gradient, goal, self.inner_iterations
        )
        return step, used * (G.runs + secant.runs)


@dataclass(frozen=True, kw_only=True)
class Incremental(_Nested):
    """Gauss-Newton: each outer loop runs the nonlinear model and minimizes (4.44)."""

    def _estimates(self, problem: FourDVar, active: Mask) -> Iterator[Estimate]:
        v, path, first = np.zeros_like(problem.background), problem._path, None
        runs: Array | float = 0.0
        while True:
            G, departure = Linear(problem, path), problem._departure(path)
            gradient = problem._prior * v - G.T(departure)
            yield Estimate(v, problem._cost(v, departure), gradient, runs + 2)
            first = gradient if first is None else first
            step, runs = self._inner_loop(problem, G, G, gradient * active[..., None], first)
            v = v + step
            path = problem._run(v)


@dataclass(frozen=True, kw_only=True)
class FixedPoint(_Nested):
    """δxₖ = K̃(δxₖ₋₁) d of (4.53). After the background it never runs the nonlinear model."""

    points: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        gauss(self.points)

    def _estimates(self, problem: FourDVar, active: Mask) -> Iterator[Estimate]:
        v, path, first = np.zeros_like(problem.background), problem._path, None
        runs: Array | float = 1.0
        while True:
            G, secant = linearize(problem, path, self.points)
            increment = secant.evolve(v)
            departure = problem._innovation - secant.observe(increment)
            gradient = problem._prior * v - G.T(departure)  # (4.48)
            gap = _inconsistency(problem, path, increment)
            yield Estimate(v, problem._cost(v, departure), gradient, runs + secant.runs + 1, gap)
            first = gradient if first is None else first
            step, runs = self._inner_loop(problem, G, secant, gradient * active[..., None], first)
            v = v + step
            path, runs = problem._path.plus(secant.evolve(v)), runs + secant.runs


@dataclass(frozen=True, kw_only=True)
class Merged(Solver):
    """One loop, whose linear runs also update the linearization: section 4.8.

    refresh_every    Remark 8: take the linearization from a nonlinear run at this interval.
    updated_adjoint  Remark 9: run the adjoint about the newest increment, as in (4.62).
    relinearize      False keeps the background's linearization, and so solves a linear problem.

    The cost changes with the linearization, which stalls a line search. So the step goes to the
    minimum of the current quadratic model instead.
    """

    points: int = 1
    refresh_every: int | None = None
    updated_adjoint: bool = False
    relinearize: bool = True

    def __post_init__(self) -> None:
        gauss(self.points)
        if self.refresh_every is not None and self.refresh_every < 1:
            raise InputError(f"refresh_every is {self.refresh_every}. Give one or more, or None.")

    def _estimates(self, problem: FourDVar, active: Mask) -> Iterator[Estimate]:
        v, path, search, runs = np.zeros_like(problem.background), problem._path, QuasiNewton(), 1
        for iteration in count(1):
            G, secant = linearize(problem, path, self.points)
            increment = secant.evolve(v)
            departure = problem._innovation - secant.observe(increment)
            if self.updated_adjoint:
                G = Linear(problem, problem._path.plus(increment))
            gradient = problem._prior * v - G.T(departure)
            gap = _inconsistency(problem, path, increment)
            yield Estimate(v, problem._cost(v, departure), gradient, runs + secant.runs + 1, gap)

            p = search.direction(v, gradient)
            along, runs = secant.evolve(p), secant.runs
            step = _quadratic_step(problem, gradient, p, secant.observe(along))
            v = v + step * p
            if self.refresh_every and iteration % self.refresh_every == 0:
                path, runs = problem._run(v), runs + 1
            elif self.relinearize:
                path = problem._path.plus(increment).plus(along, step)


@dataclass(frozen=True)
class ExactGradient(Solver):
    """Quasi-Newton on the true cost, halving each step until that cost falls."""

    def _estimates(self, problem: FourDVar, active: Mask) -> Iterator[Estimate]:
        v, path, search = np.zeros_like(problem.background), problem._path, QuasiNewton()
        departure, runs = problem._innovation, np.ones(v.shape[:-1])
        cost = problem._cost(v, departure)
        while True:
            G = Linear(problem, path)
            gradient = problem._prior * v - G.T(departure)
            yield Estimate(v, cost, gradient, runs + 1)

            p = search.direction(v, gradient)
            step, runs = _quadratic_step(problem, gradient, p, G(p)), np.full(cost.shape, 2.0)
            for _ in range(HALVINGS):
                trial = v + step * p
                path = problem._run(trial)
                departure = problem._departure(path)
                # Near the minimum, the fall in cost is lost in its round-off.
                worse = active & ~(problem._cost(trial, departure) <= cost * (1 + 1e-10))
                worse &= length(step * p)[..., 0] > ROUND_OFF * length(v)[..., 0]
                if not worse.any():
                    break
                step, runs = np.where(worse[..., None], step / 2, step), runs + worse
            v, cost = trial, problem._cost(trial, departure)


def linearize(problem: FourDVar, path: Path, points: int) -> tuple[Linear, Linear]:
    """G about the path, and the secant G̃ from the background to it."""
    return Linear(problem, path), Linear(problem, problem._path, path, **gauss(points))


def _quadratic_step(problem: FourDVar, gradient: Array, p: Array, Gp: Array) -> Array:
    curvature = problem._prior * dot(p, p) + dot(Gp, Gp)
    return np.where(curvature == 0, 0.0, -dot(gradient, p) / curvature)


def _inconsistency(problem: FourDVar, path: Path, increment: Path) -> Array:
    """How far the increment is from the one about which it was run, relative to its own size."""
    size = np.abs(increment.states).max(axis=(0, -1))
    gap = np.abs(problem._path.states + increment.states - path.states).max(axis=(0, -1))
    return np.where(gap == 0, 0.0, gap / size)
