"""The one time scheme."""

from collections.abc import Callable
from typing import TypeAlias

from tlpipe.numerics.arrays import Array

StageFunction: TypeAlias = Callable[[int, Array], Array]


def rk4(f: StageFunction, x: Array, dt: float) -> Array:
    """One classical Runge-Kutta step, in which stage i has the right-hand side f(i, x).

    For linear stages A₀ … A₃ the step is a polynomial that keeps its form when their order is
    reversed. So the exact adjoint is this same step, with the transposed stages in reverse order.
    """
    k1 = f(0, x)
    k2 = f(1, x + dt / 2 * k1)
    k3 = f(2, x + dt / 2 * k2)
    k4 = f(3, x + dt * k3)
    return x + dt / 6 * (k1 + 2 * (k2 + k3) + k4)
