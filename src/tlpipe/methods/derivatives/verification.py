"""Are a model's tangent and adjoint right? One suite serves every model."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tlpipe.errors import InputError
from tlpipe.methods.derivatives.diagnosis import Diagnosis, diagnose
from tlpipe.methods.derivatives.probe import ROUND_OFF
from tlpipe.methods.derivatives.verdicts import Kind
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import Model
from tlpipe.numerics.arrays import Array, as_states

SLOPE_TOLERANCE = 0.05


@dataclass(frozen=True)
class Verification:
    linearity: float  # relative defect of M (a x + b y) = a M x + b M y
    taylor_slope: float  # order at which the linearization error vanishes; inf if there is none
    adjoint: float  # relative defect of (M x) · y = x · (Mᵀ y); NaN if there is no adjoint
    _found: ClassVar[Diagnosis | None] = None  # not a field: those are the three numbers

    @property
    def failures(self) -> list[str]:
        """One message for each test that failed, which says where."""
        tests = [
            (self.linearity <= ROUND_OFF, f"The relative defect is {self.linearity:.1e}."),
            (
                self.taylor_slope >= 2 - SLOPE_TOLERANCE,
                f"The Taylor slope is {self.taylor_slope:.2f}, not 2.",
            ),
            (self.adjoint <= ROUND_OFF, f"The defect is {self.adjoint:.1e}."),
        ]
        if found := self._found:
            is_finite = found.derivative.kind is not Kind.NOT_FINITE
            tests = [
                (found.is_linear and is_finite, tests[0][1]),
                (found.derivative.is_right, found.derivative.detail),
                (found.transpose.is_right, found.transpose.detail),
            ]
        faults = [
            "The tangent is not linear in x.",
            "The tangent is not the model's derivative.",
            "The adjoint is not the tangent's transpose.",
        ]
        return [f"{f} {why}" for f, (passed, why) in zip(faults, tests, strict=True) if not passed]

    @property
    def verdicts(self) -> dict[str, str]:
        """For "tangent" and "adjoint", the kind of verdict and its grounds."""
        found = (
            {"tangent": self._found.tangent, "adjoint": self._found.adjoint} if self._found else {}
        )
        return {name: f"{verdict.kind}. {verdict.detail}" for name, verdict in found.items()}


def verify(
    model: Model, X: Array, steps: int, seed: int = 0, *, tolerance: float | None = None
) -> Verification:
    """Test the tangent and the adjoint at each of so many steps from one state X.

    `tolerance` is the relative error to allow in derivatives that are approximate on purpose.
    """
    X = as_states(X, model.size)
    if X.ndim > 1 or steps < 1:
        raise InputError("Nothing to verify. Give a single state, and one step or more.")
    linear = Linearization(Trajectory.run(model, X, steps, every=steps))
    found = diagnose(model, X[None], steps, seed, tolerance)

    rng, scale = np.random.default_rng(seed), float(model.norm(X)) or 1.0
    x, y = (model.random_perturbation(rng, scale) for _ in range(2))
    a, b = rng.uniform(0.5, 2, size=2)
    with np.errstate(all="ignore"):
        Mx, My, combined, M0 = linear.tangent(np.stack([x, y, a * x - b * y, 0 * x]))[-1]
        defect = model.norm(combined - (a * Mx - b * My)) + model.norm(M0)
        linearity, adjoint = defect / model.norm(combined), np.nan
        if "adjoint" not in model._lacks:
            # Pairing with M x itself keeps the products far from zero, as a relative defect needs.
            weighted = Mx + y * np.linalg.norm(Mx) / np.linalg.norm(y) / 2
            adjoint = abs(x @ linear.adjoint(weighted)[0] / (Mx @ weighted) - 1)
    result = Verification(float(linearity), found.taylor.slope, float(adjoint))
    object.__setattr__(result, "_found", found)
    return result
