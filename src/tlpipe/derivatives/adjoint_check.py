"""The adjoint against the tangent, by the identity (J x) · y = x · (Jᵀ y) at every state."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tlpipe.derivatives import verdicts
from tlpipe.derivatives.differences_check import variables_alone
from tlpipe.derivatives.linearity import NEGLIGIBLE, ROUND_OFF, SOLVER_MARGIN
from tlpipe.derivatives.probe import Probe
from tlpipe.derivatives.standard import SAFETY
from tlpipe.derivatives.verdicts import COARSEST, COARSEST_CHANGE, Kind, Place, Verdict
from tlpipe.derivatives.visits import Visit
from tlpipe.numerics.arrays import Array, dot, length
from tlpipe.numerics.noise import EPSILON
from tlpipe.operators.identity import culprit, identity_defect, only

RESCALED = 717.0  # a factor that changes every rounding, and lifts a vector above fixed decimals


class Fault(NamedTuple):
    error: float  # relative to its component
    place: Place
    visit: Visit
    member: int
    x: Array  # moves only the input at fault


class TransposeCheck:
    """Both sides of the identity are exact, but for their own noise."""

    against = "the tangent"

    def __init__(self, probe: Probe) -> None:
        self._probe, self._operator = probe, probe.operator
        # A side is a sum of random terms, of order one for each output.
        self._terms = float(np.sqrt(self._operator.outputs.is_free.sum()))
        self._has_solver = probe.tangent.has_solver or probe.adjoint.has_solver
        noises = probe.tangent.noise * probe.covectors.scale, probe.adjoint.noise * probe.tour.scale
        self._noise = sum(float(length(noise)[0]) for noise in noises) / self._terms
        # Both may take their coefficients from the state in its own precision, each in its way.
        self._noise += probe.standard.precision - EPSILON
        self.limit = max(ROUND_OFF, SAFETY * self._noise)
        if self._has_solver:  # at other states than the samples, it may use more of its tolerance
            self.limit = max(NEGLIGIBLE, SOLVER_MARGIN * self._noise)
        self.defects = np.full(probe.tour.rows, np.nan)
        self.faults: list[Fault] = []
        self._located_defect = 0.0
        self._not_finite: Verdict | None = None

    def test(self, visit: Visit, x: Array, Jx: Array) -> None:
        """`Jx` is the tangent's result for x, for each member of the visit."""
        y = self._probe.covectors.draw(len(x))
        Ay = self._operator.adjoint(visit.states, y)
        lost = verdicts.adjoint_not_finite(self._operator, Ay, visit.place)
        self._not_finite = self._not_finite or lost
        if lost or not np.isfinite(Jx).all():
            return
        defects = identity_defect(x, Jx, y, Ay, self._terms)
        k = int(defects.argmax())
        self.defects[visit.row] = np.fmax(self.defects[visit.row], defects[k])
        # Locating a fault takes many calls, so it is done only as faults double.
        if defects[k] > max(self.limit, 2 * self._located_defect):
            self._located_defect = float(defects[k])
            self._locate(visit, k, x[k], y[k], Ay[k], self._located_defect)

    def finish(self) -> None:
        """After all visits: each variable alone, with weights that suit its effect, however weak.

        The noise of so weak an effect is unknown. So a fault must be gross, and must be the same
        for rescaled vectors, which rounding is not.
        """
        probe, J, A = self._probe, self._operator.tangent, self._operator.adjoint
        weakest = max(1e-9, self._has_solver * self.limit / COARSEST)
        for sample, x in variables_alone(probe):
            if self.faults or self._not_finite:
                return
            Jx = J(X := sample.states[0], x)
            shares = probe.share_of(Jx)
            y = probe.covectors.draw() / np.where(shares > 0, np.maximum(shares, weakest), 1)
            if identity_defect(x, Jx, y, Ay := A(X, y), 1.0) > max(COARSEST, SAFETY * self.limit):
                miss = Jx @ y - x @ Ay
                again = (J(X, RESCALED * x) @ y - x @ A(X, RESCALED * y)) / RESCALED
                if abs(again - miss) < COARSEST * abs(miss):
                    self._locate(sample, 0, x, y, Ay, 0.0)

    def verdict(self) -> Verdict:
        """On the adjoint's agreement with the tangent, be that right or not."""
        probe, resolution = self._probe, self.limit * self._terms  # a fault in one term of the sum
        if self._not_finite:
            return self._not_finite
        if self.faults:
            failed = [fault for fault in self.faults if fault.error > probe.tolerance]
            first, error = (failed or self.faults)[0], max(fault.error for fault in self.faults)
            verdict = verdicts.differs(self._operator, "adjoint", first.place, error, not failed)
            if failed and self._is_adjoint_in_inner_product(first.visit.states[first.member]):
                remedy = "With that product's weights w, return w * adjoint(X, y / w)."
                verdict = replace(verdict, remedy=remedy).adding(
                    "It is the adjoint in the model's inner product, but the plain transpose is "
                    "needed."
                )
            return replace(verdict, resolution=resolution)
        error = float(np.fmax.reduce(self.defects, initial=0))
        cause = f"The tangent and the adjoint have a relative noise of {self._noise:.0e}"
        if resolution > max(COARSEST, probe.tolerance):
            return verdicts.not_tested(cause, error, resolution, "one component")
        if self.limit > max(COARSEST_CHANGE * probe.change, NEGLIGIBLE):
            return verdicts.not_tested(cause, error, self.limit, "the derivative")
        kind = Kind.RIGHT if resolution <= NEGLIGIBLE else verdicts.precision_kind(self._noise / 3)
        return verdicts.passed(Kind.SOLVER if self._has_solver else kind, error, resolution)

    def _locate(self, visit: Visit, k: int, x: Array, y: Array, Ay: Array, defect: float) -> None:
        """Find an input j and an output i for which the two derivatives disagree."""
        X, J, A = visit.states[k], self._operator.tangent, self._operator.adjoint
        j, miss = culprit(lambda x: float(J(X, x) @ y - x @ Ay), x)
        column = J(X, only(x, j)) / x[j]
        i, _ = culprit(lambda y: float(column @ y - A(X, y)[j]), y)
        expected = Ay[j] + miss / x[j]
        size = max(abs(expected), abs(Ay[j]), 1 / self._probe.tour.scale[j])
        error = float(np.fmax(abs(expected - Ay[j]) / size, defect))
        place = replace(visit.place(k, j, expected, Ay[j]), source=i)
        self.faults.append(Fault(error, place, visit, k, only(x, j)))

    def _is_adjoint_in_inner_product(self, X: Array) -> bool:
        operator, space = self._operator, self._operator.inputs
        if operator.outputs is not space:
            return False
        x, y = self._probe.standard.directions.draw(2, 3)
        Jx, Ay = operator.tangent(X, x), operator.adjoint(X, y)
        weighted = abs(space.inner(Jx, y) - space.inner(x, Ay)) / (space.norm(Jx) * space.norm(y))
        plain = abs(dot(Jx, y) - dot(x, Ay)) / (length(Jx) * length(y))
        return bool(weighted.max() < self.limit and plain.max() > 1000 * weighted.max())
