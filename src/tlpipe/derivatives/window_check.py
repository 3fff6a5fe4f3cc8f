"""Linearity and the adjoint identity over many steps at once.

This sees what single steps cannot: the inner stages of a Runge-Kutta step, and perturbations that
have grown.
"""

from dataclasses import dataclass
from math import isqrt

import numpy as np

from tlpipe.derivatives.linearity import NUDGE
from tlpipe.derivatives.standard import SAFETY
from tlpipe.models.base import Model, operator_of, scheme_of
from tlpipe.numerics.arrays import Array
from tlpipe.operators.identity import identity_defect

STAGES = 4  # the most calls of an operator in one step


@dataclass(frozen=True)
class WindowDefect:
    value: float  # relative; NaN if the linear run vanishes or overflows
    rounding: float  # how far rounding alone moves that run, which a long window magnifies
    steps: int

    def is_explained_by(self, error_of_one_step: float) -> bool:
        """Each stage may add its own error, and rounding may be all that is left of the run."""
        allowed = STAGES * self.steps * error_of_one_step + SAFETY * self.rounding
        return not self.value > allowed


def window_defects(
    model: Model, X: Array, steps: int, rng: np.random.Generator
) -> tuple[WindowDefect, WindowDefect]:
    """In M (a x − b y) = a M x − b M y and in (M x) · w = x · (Mᵀ w), along the run from X."""
    x, y = (model.random_perturbation(rng, float(model.norm(X)) or 1.0) for _ in range(2))
    a, b = rng.uniform(0.5, 2, size=2)
    # The adjoint replays one piece at a time, so that few states are held.
    pieces, evolved, every = [], np.stack([x, y, a * x - b * y, NUDGE * x]), isqrt(steps)
    for done in range(0, steps, every):
        pieces.append((X, count := min(every, steps - done)))
        evolved, X = (
            scheme_of(model).run_tangent(X, evolved, count),
            scheme_of(model).run(X, count, done),
        )
    Mx, My, combined, nudged = evolved
    size = model.norm(a * Mx) + model.norm(b * My)
    rounding = float(model.norm(nudged - NUDGE * Mx) / model.norm(Mx))
    defect = float(model.norm(combined - (a * Mx - b * My)) / size)
    linearity = WindowDefect(defect, rounding, steps)
    if "adjoint" in operator_of(model).lacks:
        return linearity, WindowDefect(np.nan, np.nan, steps)

    # Pairing with M x itself keeps the products far from zero, as a relative defect needs.
    w = Mx + y * np.linalg.norm(Mx) / np.linalg.norm(y) / 2
    back = np.stack([w, NUDGE * w])
    for X, count in reversed(pieces):
        back = scheme_of(model).run_adjoint(X, back, count)
    product = float(abs(Mx @ w))
    rounding += float(abs((back[1] - NUDGE * back[0]) @ x)) / product if product else np.nan
    defect = float(identity_defect(x, Mx, w, back[0], product)) if product else np.nan
    return linearity, WindowDefect(defect, rounding, steps)
