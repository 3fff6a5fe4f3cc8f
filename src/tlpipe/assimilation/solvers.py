"""Four ways to the minimum. Each yields its estimates for ever; `solve` decides when to stop."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple, TypeAlias

import numpy as np

from tlpipe.assimilation.linear import WindowOperator, linearize, newton_run
from tlpipe.assimilation.problem import FourDVar
from tlpipe.errors import InputError
from tlpipe.methods.quadrature import gauss
from tlpipe.methods.stage_trajectory import StageTrajectory
from tlpipe.models.base import require_positive
from tlpipe.numerics.arrays import Array, dot
from tlpipe.numerics.cases import Mask, only
from tlpipe.numerics.krylov import solve_linear
from tlpipe.numerics.lbfgs import QuasiNewton

ROUND_OFF = 1e-14
HALVINGS = 20  # of a step, after which a line search gives up
ARMIJO = 1e-4  # the share of the predicted fall in cost that a step must achieve
COST_ROUND_OFF = 1e-10  # near the minimum, the fall in cost is lost in this share of it


class Estimate(NamedTuple):
    v: Array
    cost: Array
    gradient: Array
    runs: Array | float  # of any model since the previous estimate, less those of the gradient
    inconsistency: Array | float = 0.0  # of a linearization that no nonlinear run has checked


Estimates: TypeAlias = Generator[Estimate, Mask, None]


class Solver(ABC):
    @abstractmethod
    def _estimates(self, problem: FourDVar) -> Estimates:
        """The caller answers each estimate with the cases that go on. The others are dropped."""


@dataclass(frozen=True, kw_only=True)
class _Nested(Solver):
    inner_tolerance: float = ROUND_OFF
    inner_iterations: int = 200

    def __post_init__(self) -> None:
        require_positive(
            inner_tolerance=self.inner_tolerance, inner_iterations=self.inner_iterations
        )

    def _inner_loop(
        self,
        problem: FourDVar,
        G: WindowOperator,
        secant: WindowOperator,
        gradient: Array,
        first: Array,
    ) -> tuple[Array, Array]:
        """The step that solves (B⁻¹ + Gᵀ R⁻¹ secant) step = -gradient, and its cost in runs."""

        def matrix_of(cases: Mask) -> Callable[[Array], Array]:
            (left,) = only(cases, G)
            (right,) = (left,) if secant is G else only(cases, secant)
            return lambda p: problem._prior * p + left.T(right(p))

        length = problem._length
        step, used = solve_linear(
            matrix_of(np.array(True)),
            -gradient,
            np.maximum(self.inner_tolerance * length(gradient), ROUND_OFF * length(first)),
            self.inner_iterations,
            problem._control.metric,
            matrix_of,
        )
        return step, used * (G.runs + secant.runs)


@dataclass(frozen=True, kw_only=True)
class Incremental(_Nested):
    """The usual incremental 4D-Var, which is the Gauss-Newton method.

    Each outer loop runs the nonlinear model from the latest estimate. An inner loop then minimizes
    the quadratic cost of the TL model about that run (4.44), with a TL and an adjoint run an
    iteration.

    Attributes:
        inner_tolerance: The factor by which an inner loop reduces the gradient. The default solves
            it to round-off, and 0.1 is much cheaper.
        inner_iterations: The most iterations of an inner loop.
        line_search: Whether to halve each step until the true cost falls enough, so that the solver
            cannot diverge.
    """

    line_search: bool = False

    def _estimates(self, problem: FourDVar) -> Estimates:
        v, path, first = problem._zero(), problem._path, None
        runs: Array | float = 0.0
        while True:
            G, departure = WindowOperator(problem, path), problem._departure(path)
            gradient = problem._prior * v - G.T(departure)
            cost = problem._cost(v, departure)
            first = gradient if first is None else first
            kept = yield Estimate(v, cost, gradient, runs + 1)
            problem, G, v, cost, gradient, first = only(kept, problem, G, v, cost, gradient, first)

            step, runs = self._inner_loop(problem, G, G, gradient, first)
            if self.line_search:
                fall = -ARMIJO * problem._dot(gradient, step)[..., 0]
                v, path, halvings = _backtrack(problem, v, step, cost, fall)
                runs = runs + halvings
            else:
                v = v + step
                path = problem._run(v)


@dataclass(frozen=True, kw_only=True)
class FixedPoint(_Nested):
    """4D-Var that relinearizes without running the nonlinear model again.

    After the background's run it makes linear runs alone. Each outer loop linearizes between the
    background and the background plus the previous increment, by quadrature, and an inner loop
    solves for the next increment: δxₖ = K̃(δxₖ₋₁) d of (4.53). With enough `points`, it can
    converge only to a stationary point of the true cost. `trust_radius` and `newton` help it there,
    and do not move that point.

    Attributes:
        inner_tolerance: The factor by which an inner loop reduces the gradient. The default solves
            it to round-off, and 0.1 is much cheaper.
        inner_iterations: The most iterations of an inner loop.
        points: The number of quadrature points. It must be at least half the degree of the model
            and of the observation operators, or the solver converges to a slightly wrong state.
        trust_radius: The most that the linearization's trajectory may move in one outer loop, at
            any one time, in the model's norm. Take about the size of the increment that you expect.
            None sets no limit.
        newton: Whether to update that trajectory by Newton's method, which converges on longer
            windows. With z for the previous increment, X for the background and J̃ for the
            derivative by quadrature, it integrates dx/dt = J(X + z) (x - z) + J̃ z in place of J̃
            x.
    """

    points: int = 1
    trust_radius: float | None = None
    newton: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        gauss(self.points)
        if self.trust_radius is not None and not self.trust_radius > 0:
            raise InputError(f"trust_radius is {self.trust_radius}. Give more than zero, or None.")

    def _estimates(self, problem: FourDVar) -> Estimates:
        return (self._newton if self.newton else self._picard)(problem)

    def _picard(self, problem: FourDVar) -> Estimates:
        v, path, first = problem._zero(), problem._path, None
        runs: Array | float = 1.0
        while True:
            G, secant = linearize(problem, path, self.points)
            increment = secant.evolve(v)
            departure = problem._innovation - secant.observe(increment)
            gradient = problem._prior * v - G.T(departure)  # (4.48)
            gap = _inconsistency(problem, path, increment)
            cost, first = problem._cost(v, departure), gradient if first is None else first
            kept = yield Estimate(v, cost, gradient, runs + secant.runs, gap)
            problem, path, G, secant = only(kept, problem, path, G, secant)
            v, gradient, first = only(kept, v, gradient, first)

            step, runs = self._inner_loop(problem, G, secant, gradient, first)
            v = v + step
            path, runs = self._move(problem, path, secant.evolve(v)), runs + secant.runs

    def _newton(self, problem: FourDVar) -> Estimates:
        v, path, first = problem._zero(), problem._path, None
        runs: Array | float = 1.0
        while True:
            (G, secant), z = linearize(problem, path, self.points), path.plus(problem._path, -1)
            x = newton_run(problem._path, z, problem._control.increment(v), self.points)
            departure = problem._innovation - G.observe(x.plus(z, -1)) - secant.observe(z)
            gradient = problem._prior * v - G.T(departure)
            gap = _inconsistency(problem, path, x)
            cost, first = problem._cost(v, departure), gradient if first is None else first
            kept = yield Estimate(v, cost, gradient, runs + secant.runs + 1, gap)
            problem, path, G, x = only(kept, problem, path, G, x)
            v, gradient, first = only(kept, v, gradient, first)

            step, runs = self._inner_loop(problem, G, G, gradient, first)
            v = v + step
            path, runs = self._move(problem, path, x.plus(G.evolve(step))), runs + 1

    def _move(
        self, problem: FourDVar, path: StageTrajectory, increment: StageTrajectory
    ) -> StageTrajectory:
        """The next linearization: the background plus the increment, or as near as is trusted."""
        target = problem._path.plus(increment)
        if self.trust_radius is None:
            return target
        move = target.plus(path, -1)
        distance = path.model.norm(move.stages)[..., None]
        return path.plus(move, 1 / np.maximum(1, distance / self.trust_radius))


@dataclass(frozen=True, kw_only=True)
class Merged(Solver):
    """4D-Var in a single loop, whose linear runs also update the linearization.

    It has no inner loop, and by default makes no nonlinear run after the background's: section 4.8
    of Stappers' thesis. It is cheap on a nearly linear problem, but may not settle on a long
    window. The cost changes with the linearization, which would stall a line search. So each step
    goes to the minimum of the current quadratic cost along a quasi-Newton direction.

    Attributes:
        points: The number of quadrature points. It must be at least half the degree of the model
            and of the observation operators, or the solver converges to a slightly wrong state.
        refresh_every: Once in so many iterations, the linearization is taken from a nonlinear run.
            None means never.
        updated_adjoint: Whether to run the adjoint about the newest increment (4.62), and not about
            that of the iteration before.
        relinearize: If false, it keeps the background's linearization, and so solves a linear
            problem.
    """

    points: int = 1
    refresh_every: int | None = None
    updated_adjoint: bool = False
    relinearize: bool = True

    def __post_init__(self) -> None:
        gauss(self.points)
        if self.refresh_every is not None and self.refresh_every < 1:
            raise InputError(f"refresh_every is {self.refresh_every}. Give one or more, or None.")

    def _estimates(self, problem: FourDVar) -> Estimates:
        v, path, runs = problem._zero(), problem._path, 1
        search = QuasiNewton(problem._control.metric)
        for iteration in count(1):
            G, secant = linearize(problem, path, self.points)
            increment = secant.evolve(v)
            departure = problem._innovation - secant.observe(increment)
            if self.updated_adjoint:
                G = WindowOperator(problem, problem._path.plus(increment))
            gradient = problem._prior * v - G.T(departure)
            gap = _inconsistency(problem, path, increment)
            cost = problem._cost(v, departure)
            kept = yield Estimate(v, cost, gradient, runs + secant.runs, gap)
            problem, path, secant, increment = only(kept, problem, path, secant, increment)
            search, v, gradient = only(kept, search, v, gradient)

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
    """4D-Var by the quasi-Newton method L-BFGS on the true cost. It has no settings.

    Each iteration makes a nonlinear, a TL and an adjoint run. It halves its step until the cost
    falls, so the cost cannot rise.
    """

    def _estimates(self, problem: FourDVar) -> Estimates:
        v, path, search = problem._zero(), problem._path, QuasiNewton(problem._control.metric)
        runs: Array | float = 1.0
        while True:
            G, departure = WindowOperator(problem, path), problem._departure(path)
            cost, gradient = problem._cost(v, departure), problem._prior * v - G.T(departure)
            kept = yield Estimate(v, cost, gradient, runs)
            problem, G, search = only(kept, problem, G, search)
            v, cost, gradient = only(kept, v, cost, gradient)

            p = search.direction(v, gradient)
            step = _quadratic_step(problem, gradient, p, G(p)) * p
            v, path, halvings = _backtrack(problem, v, step, cost, np.zeros(cost.shape))
            runs = G.runs + 1 + halvings


def _backtrack(
    problem: FourDVar, v: Array, step: Array, cost: Array, fall: Array, tries: int = HALVINGS
) -> tuple[Array, StageTrajectory, Array]:
    """v + step / 2ⁿ, its run and n, for the least n at which the cost falls by fall / 2ⁿ."""
    trial = v + step
    path, enough = problem._run(trial), cost * (1 + COST_ROUND_OFF) - fall
    worse = ~(problem._cost(trial, problem._departure(path)) <= enough)
    worse &= (problem._length(step) > ROUND_OFF * problem._length(v))[..., 0]
    halvings = np.array(worse, float)
    if worse.any() and tries > 1:
        some, start, half, before, less = only(worse, problem, v, step / 2, cost, fall / 2)
        shorter, run, more = _backtrack(some, start, half, before, less, tries - 1)
        trial[worse] = shorter.reshape(-1, v.shape[-1])
        path.stages[:, worse] = run.stages.reshape(len(run.stages), -1, run.model.size)
        halvings[worse] += more.ravel()
    return trial, path, halvings


def _quadratic_step(problem: FourDVar, gradient: Array, p: Array, Gp: Array) -> Array:
    curvature = problem._dot(problem._prior * p, p) + dot(Gp, Gp)
    return np.where(curvature == 0, 0.0, -problem._dot(gradient, p) / curvature)


def _inconsistency(problem: FourDVar, path: StageTrajectory, increment: StageTrajectory) -> Array:
    """How far the increment is from the one about which it was run, relative to its own size."""
    size = np.abs(increment.states).max(axis=(0, -1))
    gap = np.abs(problem._path.states + increment.states - path.states).max(axis=(0, -1))
    return np.where(gap == 0, 0.0, gap / size)
