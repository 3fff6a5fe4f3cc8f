"""Are a model's tangent and adjoint right? One suite serves every model."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tlpipe.derivatives.diagnosis import Diagnosis, diagnose
from tlpipe.derivatives.linearity import ROUND_OFF
from tlpipe.derivatives.window_check import window_defects
from tlpipe.errors import InputError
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
    def shown_right(self) -> bool:
        """True if each derivative that the model has was tested and has passed. Assert this."""
        return self._found.shown_right if self._found else not self.failures

    @property
    def failures(self) -> list[str]:
        """One message for each test that failed. There is none if nothing could be tested."""
        tests = [
            (self.linearity <= ROUND_OFF, f"The relative defect is {self.linearity:.1e}."),
            (
                self.taylor_slope >= 2 - SLOPE_TOLERANCE,
                f"The Taylor slope is {self.taylor_slope:.2f}, not 2.",
            ),
            (self.adjoint <= ROUND_OFF, f"The defect is {self.adjoint:.1e}."),
        ]
        if found := self._found:
            tests = [
                (not found.nonlinearity, found.nonlinearity),
                (not found.derivative.is_wrong, found.derivative.detail),
                (not found.transpose.is_wrong, found.transpose.detail),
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
    found = diagnose(model, model.run(X, 0)[None], steps, seed, tolerance, window=steps)
    with np.errstate(all="ignore"):
        defects = found.window or window_defects(model, X, steps, np.random.default_rng(seed))
    result = Verification(defects[0].value, found.taylor.slope, defects[1].value)
    object.__setattr__(result, "_found", found)
    return result
