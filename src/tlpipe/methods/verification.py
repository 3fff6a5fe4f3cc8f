"""Are a model's tangent and adjoint right? One suite serves every model."""

from dataclasses import asdict, dataclass
from typing import ClassVar

import numpy as np
import xarray as xr

from tlpipe.derivatives.diagnosis import Diagnosis, diagnose
from tlpipe.derivatives.linearity import ROUND_OFF
from tlpipe.derivatives.records import as_dataset, in_words
from tlpipe.derivatives.window_check import window_defects
from tlpipe.errors import InputError
from tlpipe.methods.results import DrawnResult, Labels, summary
from tlpipe.models.base import Model
from tlpipe.numerics.arrays import Array, as_states

SLOPE_TOLERANCE = 0.05


@dataclass(frozen=True, repr=False)
class Verification(DrawnResult):
    """What the tests of a model's tangent and adjoint have found. `verify` returns it.

    Start with `shown_right` and `verdicts`. `plot` shows at which steps and values a fault lies.
    Below, M is the linear run over the whole window, and x and y are random vectors.

    Attributes:
        linearity: The relative defect in M (a x + b y) = a M x + b M y. It should be round-off.
        taylor_slope: The order at which the linearization's error vanishes as the perturbation
            shrinks. It is 2 for a right tangent, 1 for a wrong one, and infinite if there is no
            error.
        adjoint: The relative defect in (M x) · y = x · (Mᵀ y). It should be round-off, and is NaN
            if the model has no adjoint.
    """

    linearity: float
    taylor_slope: float
    adjoint: float
    _found: ClassVar[Diagnosis | None] = None  # not a field: those are the three numbers
    _steps: ClassVar[int] = 0

    @property
    def shown_right(self) -> bool:
        """Whether each derivative that the model has was tested and has passed. Assert this."""
        return self._found.shown_right if self._found else not self.failures

    @property
    def failures(self) -> list[str]:
        """A message for each test that failed. It is also empty if nothing could be tested."""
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
        """The verdicts on the "tangent" and the "adjoint", each in words and with its grounds."""
        found = (
            {"tangent": self._found.tangent, "adjoint": self._found.adjoint} if self._found else {}
        )
        return {name: f"{verdict.kind}. {verdict.detail}" for name, verdict in found.items()}

    def to_xarray(self) -> xr.Dataset:
        """Give the three numbers, the verdicts, and the errors by `step` and `component`."""
        if self._found is None or self._labels.model is None:
            raise InputError("This result has lost its model. Run `verify` again.")
        data = as_dataset(self._labels.model, self._found, self._steps)
        for name, test in ("linearity", "linearity"), ("adjoint", "the adjoint identity"):
            meaning = f"relative defect in {test} over the window"
            data[name] = self._labels.array([], getattr(self, name), meaning)
        lines = (f"{name.title()}: {in_words(data[f'{name}_right'])}" for name in self.verdicts)
        notes = "\n".join(self._found.probe.operator.notes)
        return data.assign_attrs(
            result="Verification", findings="\n".join(lines), warnings="", notes=notes
        )

    def __repr__(self) -> str:
        return summary(self, shown_right=self.shown_right, **asdict(self))


def verify(
    model: Model, X: Array, steps: int, seed: int = 0, *, tolerance: float | None = None
) -> Verification:
    """Test whether a model's tangent and adjoint are right, at each step of a run.

    It holds the tangent against finite differences of the model, and the adjoint against the
    tangent.

    Args:
        model: Any model.
        X: The state from which the run starts, of shape (size,).
        steps: The number of time steps to test, 1 or more.
        seed: The seed of the random vectors that the tests use.
        tolerance: The relative error to allow in derivatives that are approximate on purpose. By
            default they must be exact.

    Returns:
        The verdicts. A wrong derivative raises no error, so check `shown_right`.

    Examples:
        >>> from tlpipe.methods import verify
        >>> from tlpipe.models import Lorenz63
        >>> verify(Lorenz63(), [1, 1, 20], steps=5).shown_right
        True
        >>> class Forgetful(Lorenz63):
        ...     def adjoint(self, X, y):
        ...         return self.tangent(X, y)  # it forgets to transpose
        >>> verify(Forgetful(), [1, 1, 20], steps=5).failures[0].split(". ")[0]
        "The adjoint is not the tangent's transpose"
    """
    X = as_states(X, model.size)
    if X.ndim > 1 or steps < 1:
        raise InputError("Nothing to verify. Give a single state, and one step or more.")
    found = diagnose(model, model.run(X, 0)[None], steps, seed, tolerance, window=steps)
    with np.errstate(all="ignore"):
        defects = found.window or window_defects(model, X, steps, np.random.default_rng(seed))
    result = Verification(defects[0].value, found.taylor.slope, defects[1].value)
    vars(result).update(_found=found, _steps=steps)
    return result._labelled(Labels(model))
