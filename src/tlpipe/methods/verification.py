"""Are a model's tangent and adjoint right? One suite serves every model."""

from dataclasses import dataclass

import numpy as np

from tlpipe.errors import InputError
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import Model
from tlpipe.numerics.arrays import Array, as_states

ROUND_OFF = 1e-12
SLOPE_TOLERANCE = 0.05
# Relative to the state. Larger ones feel third-order terms, smaller ones round-off.
AMPLITUDES = np.array([1e-5, 1e-6, 1e-7])


@dataclass(frozen=True)
class Verification:
    linearity: float  # relative defect of M (a x + b y) = a M x + b M y
    taylor_slope: float  # order at which the linearization error vanishes; inf if there is none
    adjoint: float  # relative defect of (M x) · y = x · (Mᵀ y)

    @property
    def failures(self) -> list[str]:
        """One sentence for each test that failed."""
        tests = [
            (
                self.linearity <= ROUND_OFF,
                f"The tangent is not linear in x: the relative defect is {self.linearity:.1e}.",
            ),
            (
                self.taylor_slope >= 2 - SLOPE_TOLERANCE,
                "The tangent is not the model's derivative: "
                f"the Taylor slope is {self.taylor_slope:.2f}, not 2.",
            ),
            (
                self.adjoint <= ROUND_OFF,
                f"The adjoint is not the tangent's transpose: the defect is {self.adjoint:.1e}.",
            ),
        ]
        return [message for passed, message in tests if not passed]


def verify(model: Model, X: Array, steps: int, seed: int = 0) -> Verification:
    """Test the tangent and the adjoint over a whole window of so many steps from one state X."""
    X = as_states(X, model.size)
    if X.ndim > 1 or steps < 1:
        raise InputError("Nothing to verify. Give a single state, and one step or more.")
    rng = np.random.default_rng(seed)
    control = Trajectory.run(model, X, steps, every=steps)
    linear = Linearization(control)
    scale = float(model.norm(X)) or 1.0
    x, y = (model.random_perturbation(rng, scale) for _ in range(2))
    a, b = rng.uniform(0.5, 2, size=2)
    Mx, My, combined, M0 = linear.tangent(np.stack([x, y, a * x - b * y, 0 * x]))[-1]

    linearity = (model.norm(combined - (a * Mx - b * My)) + model.norm(M0)) / model.norm(combined)

    # Pairing with M x itself keeps the products far from zero, as a relative defect needs.
    weighted = Mx + y * np.linalg.norm(Mx) / np.linalg.norm(y) / 2
    adjoint = abs(x @ linear.adjoint(weighted)[0] / (Mx @ weighted) - 1)

    small = AMPLITUDES[:, None]
    errors = model.norm(model.run(X + small * x, steps) - control.states[-1] - small * Mx)
    noise = 30 * np.finfo(float).eps * (model.norm(control.states[-1]) + model.norm(Mx))
    slope = np.inf
    if not errors[1] < noise:
        resolved = ~(errors < noise)
        slope = np.diff(np.log(errors[resolved]))[-1] / np.diff(np.log(AMPLITUDES[resolved]))[-1]
    return Verification(float(linearity), float(slope), float(adjoint))


def difference_errors(model: Model, X: Array, steps: int, seed: int = 0) -> tuple[float, float]:
    """The relative errors of the tangent and of the adjoint, each against centred differences.

    This is less sharp than `verify`, but where the two disagree it tells which one is wrong.
    """
    linear = Linearization(Trajectory.run(model, X, steps, every=steps))
    x = model.random_perturbation(np.random.default_rng(seed), float(model.norm(X)) or 1.0)
    small = AMPLITUDES[:, None]
    Mx = (model.run(X + small * x, steps) - model.run(X - small * x, steps)) / (2 * small)
    tangent = model.norm(linear.tangent(x)[-1] - Mx) / model.norm(Mx)
    adjoint = abs(linear.adjoint(Mx)[0] @ x / (Mx * Mx).sum(axis=-1) - 1)
    return float(tangent.min()), float(adjoint.min())
