"""Linear runs of a system with algebraic constraints: Stappers and Barkmeijer (2012), (17).

The constraints of the article's examples can be solved one after another, so they are solved at
each Runge-Kutta stage, and no solver for differential algebraic equations is needed.
"""

from typing import Protocol, TypeAlias

import numpy as np

from tlpipe.numerics.arrays import Array
from tlpipe.numerics.rk4 import rk4

Variables: TypeAlias = dict[str, Array]


class ConstrainedSystem(Protocol):
    def solve(self, X: Array) -> Variables:
        """The `state` X, its `tendency`, and the variables that the constraints give."""

    def solve_linear(self, about: Variables, x: Array) -> Variables:
        """The same for a perturbation x, by the equations linearized about these variables."""


def final_increments(
    system: ConstrainedSystem, X: Array, x: Array, dt: float, steps: int
) -> tuple[Variables, dict[str, Variables]]:
    """The true increment after so many steps, and its estimates by what they are linearized about.

    The runs from X and X + x and the three linear runs advance together, as one system.
    """

    def solve_all(runs: Array) -> list[Variables]:
        control, perturbed = system.solve(runs[0]), system.solve(runs[1])
        # These two differ, since the mean of two solutions need not meet a bilinear constraint.
        of_mean_state = system.solve((runs[0] + runs[1]) / 2)
        mean_of_all = {name: (control[name] + perturbed[name]) / 2 for name in control}
        linear = map(system.solve_linear, [control, of_mean_state, mean_of_all], runs[2:])
        return [control, perturbed, *linear]

    def tendencies(_: int, runs: Array) -> Array:
        return np.array([run["tendency"] for run in solve_all(runs)])

    runs = np.array([X, X + x, x, x, x])
    for _ in range(steps):
        runs = rk4(tendencies, runs, dt)
    control, perturbed, *estimates = solve_all(runs)
    true = {name: perturbed[name] - control[name] for name in control}
    about = "the control", "the mean state", "the mean of all variables"
    return true, dict(zip(about, estimates, strict=True))
