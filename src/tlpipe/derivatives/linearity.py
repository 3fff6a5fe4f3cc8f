"""Is a tangent or an adjoint linear, and if not exactly, do rounding or a solver explain that?

Rounding and iterative solvers treat x and −x alike, and their relative error does not fade as x
shrinks. A branch on x, a constant term or a product of perturbations fails one of those two.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tlpipe.derivatives.differences import SAFETY
from tlpipe.numerics.arrays import Array

ROUND_OFF = 1e-12  # a relative defect that needs no explanation in double precision
SHRINK = 2.0**-6  # a power of two, so that it changes no binary rounding
NUDGE = 0.97  # a factor that changes every rounding, and little else


@dataclass(frozen=True, eq=False)
class Defects:
    """An operator A's departures from linearity, each as (sample, component)."""

    values: Array  # A x itself
    additivity: Array  # A(a x + b y) − a A x − b A y
    evenness: Array  # A x + A(−x)
    rounding: Array  # A(NUDGE x) − NUDGE A x
    scaling: Array  # A(SHRINK x) / SHRINK − A x
    small_scaling: Array  # the same, from SHRINK x on

    @property
    def inexactness(self) -> Array:
        """For each component, the most that rounding or a solver seem to leave in A x."""
        # A solver that stops at an absolute residual leaves as much in a smaller result.
        return np.maximum(self.additivity, SHRINK * self.scaling).max(axis=0)


def measure_defects(
    operator: Callable[[Array, Array], Array], states: Array, draw: Callable[[], Array]
) -> Defects:
    """The defects at these states, for random vectors from `draw`."""
    rows = []
    for sample, X in enumerate(states):
        x, y = draw(), draw()
        # A solver takes another number of iterations on a vector of one sign.
        y = abs(y) if sample % 2 else y
        vectors = x, y, 0.7 * x - 0.6 * y, -x, NUDGE * x, SHRINK * x, SHRINK**2 * x
        Ax, Ay, combined, negated, nudged, small, tiny = (operator(X, v) for v in vectors)
        defects = [
            combined - (0.7 * Ax - 0.6 * Ay),
            Ax + negated,
            nudged - NUDGE * Ax,
            small / SHRINK - Ax,
            tiny / SHRINK**2 - small / SHRINK,
        ]
        rows.append([Ax, *np.abs(defects)])
    # The tests at each step report what is not finite.
    return Defects(*np.nan_to_num(rows, posinf=0, neginf=0).swapaxes(0, 1))


@dataclass(frozen=True, eq=False)
class Linearity:
    defect: float  # the largest, relative to its component's size
    sample: int  # where that is
    component: int
    fault: str  # in words; empty if it counts as linear
    noise: Array  # what rounding or a solver leaves, relative to each component; zero at a fault
    has_solver: bool

    @classmethod
    def unmeasured(cls, size: int) -> "Linearity":
        """Of a derivative that is not given."""
        return cls(np.nan, -1, -1, "", np.zeros(size), False)


def judge_linearity(defects: Defects, size: Array, loosest_solver: float) -> Linearity:
    """`size` is that of each component of A x, and `loosest_solver` a relative error."""
    evenness, rounding, scaling, small_scaling = (
        float((defect / size).max())
        for defect in (defects.evenness, defects.rounding, defects.scaling, defects.small_scaling)
    )
    relative = np.maximum(defects.additivity, defects.evenness) / size
    sample, component = map(int, np.unravel_index(relative.argmax(), relative.shape))
    defect, inexactness = float(relative.max()), float((defects.inexactness / size).max())
    # The median, since the nudge may cost a solver one more iteration at a state or two.
    usual_rounding = float(np.median((defects.rounding / size).max(axis=1)))
    has_solver = inexactness > ROUND_OFF + SAFETY * usual_rounding

    fault = ""
    if evenness > ROUND_OFF + SAFETY * rounding:
        fault = (
            f"its results for a vector and for its negative fail to cancel by {evenness:.0e}, as "
            "with a branch on that vector or a term without it"
        )
    elif scaling > ROUND_OFF + SAFETY * small_scaling:
        fault = f"it has a term of higher order, of relative size {scaling:.0e}"
    elif has_solver and inexactness > loosest_solver:
        fault = (
            f"it is not additive by {inexactness:.0e}, as with a limiter on that vector or a very "
            "loose solver"
        )
    noise = defects.inexactness / size * (not fault)
    return Linearity(defect, sample, component, fault, noise, has_solver and not fault)
