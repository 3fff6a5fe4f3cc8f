"""Does an outer loop draw estimates towards the minimum, or push them away?"""

from collections.abc import Callable

import numpy as np

from tlpipe.assimilation.analysis import Analysis
from tlpipe.assimilation.linear import WindowOperator, linearize
from tlpipe.methods.stage_trajectory import StageTrajectory
from tlpipe.numerics.arrays import Array

NUDGE = 1e-5  # of the trajectory, as a share of the analysis increment


def spectral_radii(analysis: Analysis, iterations: int = 30) -> dict[str, Array]:
    """The factor by which an outer loop multiplies a small error, at a converged analysis.

    Above 1 the minimum repels the iteration, however close it starts. The loops are Gauss-Newton,
    the fixed point (4.53), and that fixed point with its trajectory from the nonlinear model.
    Their inner problems are solved exactly, with dense matrices, so the model must be small.
    """
    problem, best = analysis.problem, analysis._path()
    background, v = problem._path, problem._control.of(analysis._increments()[-1])
    G, secant = linearize(problem, best, 1)

    def gain(right: WindowOperator) -> Callable[[Array], Array]:
        columns = [problem._prior * e + G.T(right(e + 0 * v)) for e in np.eye(v.shape[-1])]
        inverse = np.linalg.inv(np.stack(columns, axis=-1))
        return lambda gradient: np.matvec(inverse, gradient)

    # The gradient vanishes at the minimum, so to first order the matrices are those of the minimum.
    symmetric, unsymmetric = gain(G), gain(secant)

    def exact(path: StageTrajectory, solve: Callable[[Array], Array]) -> StageTrajectory:
        w = problem._control.of(path.states[0] - problem._start)
        gradient = problem._prior * w - WindowOperator(problem, path).T(problem._departure(path))
        return problem._run(w - solve(gradient))

    def fixed_point(path: StageTrajectory) -> StageTrajectory:
        G, secant = linearize(problem, path, 1)
        gradient = problem._prior * v - G.T(problem._innovation - secant(v))
        return background.plus(secant.evolve(v - unsymmetric(gradient)))

    loops: dict[str, Callable[[StageTrajectory], StageTrajectory]] = {
        "gauss_newton": lambda path: exact(path, symmetric),
        "fixed_point": fixed_point,
        "exact_trajectory": lambda path: exact(path, unsymmetric),
    }
    error = G.evolve(np.random.default_rng(0).standard_normal(v.shape[-1:]))
    size = NUDGE * _size(best.plus(background, -1))
    return {name: _power(loop, best, error, size, iterations) for name, loop in loops.items()}


def _power(
    loop: Callable[[StageTrajectory], StageTrajectory],
    at: StageTrajectory,
    error: StageTrajectory,
    size: Array,
    count: int,
) -> Array:
    """The power method on differences. It averages the growth, as an eigenvalue may be complex."""
    unmoved, growth = loop(at), []
    for _ in range(count):
        error = loop(at.plus(error, size / _size(error))).plus(unmoved, -1)
        growth.append(_size(error) / size)
    return np.exp(_total(np.log(growth[count // 2 :])) / (count - count // 2))[..., 0]


def _size(path: StageTrajectory) -> Array:
    return np.sqrt(_total((path.states**2).sum(axis=-1)))[..., None]


def _total(values: Array) -> Array:
    """`sum` would add in another order for a single member than for several."""
    return np.asarray(values.cumsum(axis=0)[-1])
