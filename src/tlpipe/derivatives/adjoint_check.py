"""The adjoint identity (J x) · y = x · (Jᵀ y), at every step of a window."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tlpipe.derivatives import verdicts
from tlpipe.derivatives.differences import SAFETY
from tlpipe.derivatives.linearity import ROUND_OFF
from tlpipe.derivatives.probe import NEGLIGIBLE, SOLVER_MARGIN, Probe
from tlpipe.derivatives.standard import TRIALS
from tlpipe.derivatives.tangent_check import precision_kind, too_coarse
from tlpipe.derivatives.verdicts import Kind, Place, Verdict
from tlpipe.derivatives.visits import Runs, Visit
from tlpipe.models.base import space_of
from tlpipe.numerics.arrays import Array, dot, length
from tlpipe.numerics.noise import EPSILON


class IdentityCheck:
    """What both ways to test the identity share. Its defects are relative to its typical size."""

    against: str
    limit: float  # the defect above which there is a fault

    def __init__(self, probe: Probe, runs: Runs) -> None:
        self._probe, self._runs, self._model = probe, runs, probe.model
        # Each side is a sum of random terms of order one, one for each component.
        self._typical_size = float(np.sqrt(space_of(self._model).is_free.sum()))
        self.defects = np.full(runs.rows, np.nan)
        self._faults: list[tuple[float, Place]] = []
        self._worst_defect = 0.0
        self._not_finite: Place | None = None

    def _fault(self) -> Verdict | None:
        if self._not_finite:
            return verdicts.not_finite(self._model, self._not_finite)
        if not self._faults:
            return None
        failed = [place for error, place in self._faults if error > self._probe.tolerance]
        place, largest = (failed or [self._faults[0][1]])[0], max(e for e, _ in self._faults)
        verdict = verdicts.differs(self._model, place, largest, not failed)
        return replace(verdict, resolution=self._resolution)

    @property
    def _resolution(self) -> float:
        """A fault in one component is one term of the sum."""
        return self.limit * self._typical_size

    @property
    def _largest_defect(self) -> float:
        return float(np.fmax.reduce(self.defects, initial=0))

    def _is_finite(self, visit: Visit, found: Array) -> bool:
        is_lost = ~np.isfinite(found) & space_of(self._model).is_free
        if is_lost.any() and not self._not_finite:
            row, i = map(int, np.argwhere(is_lost)[0])
            self._not_finite = visit.place(row, i, np.nan, found[row, i])
        return not is_lost.any()

    def _plot(self, visit: Visit, defect: float) -> None:
        row = self._runs.row(visit)
        self.defects[row] = np.fmax(self.defects[row], defect)

    def _is_news(self, defect: float) -> bool:
        """Locating a fault takes many calls, so it is done only as faults double."""
        return defect > max(self.limit, 2 * self._worst_defect)

    def _locate(
        self,
        visit: Visit,
        row: int,
        defect: float,
        product: Callable[[Array], float],
        x: Array,
        found: Array,
    ) -> None:
        """Bisect for a component in which `found` is not Jᵀ y, given product(x) = (J x) · y."""

        def miss(components: np.ndarray) -> float:
            part = np.zeros(len(x))
            part[components] = x[components]
            return product(part) - x[components] @ found[components]

        suspects = np.flatnonzero(x)
        while len(suspects) > 1:
            suspects = max(np.array_split(suspects, 2), key=lambda half: abs(miss(half)))
        i = int(suspects[0])
        expected = found[i] + miss(suspects) / x[i]
        size = max(abs(expected), abs(found[i]), 1 / self._probe.standard.directions.scale[i])
        error = float(np.fmax(abs(expected - found[i]) / size, defect))
        self._faults.append((error, visit.place(row, i, expected, found[i])))
        self._worst_defect = defect


class TransposeCheck(IdentityCheck):
    """With J x from the tangent. Both sides are then exact, but for their own noise."""

    against = "the tangent"

    def __init__(self, probe: Probe, runs: Runs) -> None:
        super().__init__(probe, runs)
        operators = probe.tangent, probe.adjoint
        self._has_solver = any(operator.has_solver for operator in operators)
        self._noise = sum(float(length(o.noise)[0]) for o in operators) / self._typical_size
        # Both may take their coefficients from the state in the model's precision, each in its way.
        self._noise += probe.precision - EPSILON
        self.limit = max(ROUND_OFF, (SOLVER_MARGIN if self._has_solver else SAFETY) * self._noise)
        self._first_fault_state: Array | None = None

    def test(self, visit: Visit, x: Array, Jx: Array) -> None:
        model, y = self._model, self._probe.covector(len(x))
        found = model.adjoint(visit.states, y)
        if not self._is_finite(visit, found) or not np.isfinite(Jx).all():
            return
        size = np.maximum(np.maximum(length(Jx * y), length(x * found)), self._typical_size)
        defects = (abs(dot(Jx, y) - dot(x, found)) / size)[:, 0]
        row = int(defects.argmax())
        self._plot(visit, defects[row])
        if self._is_news(defects[row]):
            X = visit.states[row]
            if self._first_fault_state is None:
                self._first_fault_state = X

            def product(part: Array) -> float:
                return float(model.tangent(X, part) @ y[row])

            self._locate(visit, row, float(defects[row]), product, x[row], found[row])

    def verdict(self) -> Verdict:
        """On the adjoint's agreement with the tangent, be that right or not."""
        fault, error, resolution = self._fault(), self._largest_defect, self._resolution
        if fault and fault.kind is Kind.WRONG and self._is_adjoint_in_inner_product():
            remedy = "With that product's weights w, return w * adjoint(X, y / w)."
            return replace(fault, remedy=remedy).adding(
                "It is the adjoint in the model's inner product, but the plain transpose is needed."
            )
        if fault:
            return fault
        cause = f"The tangent and the adjoint have a relative noise of {self._noise:.0e}"
        if resolution > max(verdicts.COARSEST, self._probe.tolerance):
            return verdicts.not_tested(cause, error, resolution, "one component")
        if self.limit > max(verdicts.COARSEST_CHANGE * self._probe.change, NEGLIGIBLE):
            return verdicts.not_tested(cause, error, self.limit, "the derivative")
        kind = Kind.RIGHT if resolution <= NEGLIGIBLE else precision_kind(self._noise / 3)
        return verdicts.passed(Kind.SOLVER if self._has_solver else kind, error, resolution)

    def _is_adjoint_in_inner_product(self) -> bool:
        model, X = self._model, self._first_fault_state
        assert X is not None
        x, y = self._probe.standard.directions.draw(2, 3)
        Jx, Ay = model.tangent(X, x), model.adjoint(X, y)
        weighted = abs(model.inner(Jx, y) - model.inner(x, Ay)) / (model.norm(Jx) * model.norm(y))
        plain = abs(dot(Jx, y) - dot(x, Ay)) / (length(Jx) * length(y))
        return bool(weighted.max() < self.limit and plain.max() > 1000 * weighted.max())


class DifferencesCheck(IdentityCheck):
    """With J x from finite differences, for a model whose tangent is wrong or not given."""

    against = "differences"

    def __init__(self, probe: Probe, runs: Runs) -> None:
        super().__init__(probe, runs)
        standard, is_free = probe.standard, space_of(probe.model).is_free
        shares = (standard.resolution / standard.size)[is_free]
        self._rounding = SAFETY * float(length(probe.adjoint.noise)[0])  # the adjoint's own
        self.limit = float(np.sqrt(np.mean(shares**2))) + self._rounding / self._typical_size
        self._visits = self._undecided = 0

    def test(self, visit: Visit) -> None:
        model, X, y = self._model, visit.states, self._probe.covector()
        standard = self._probe.standard.weighted(y).allowing(self._rounding)
        x = standard.directions.draw(len(X))
        found = model.adjoint(X, np.broadcast_to(y, X.shape).copy())
        if not self._is_finite(visit, found):
            return
        claimed = dot(x, found)
        centred, gap = standard.at_step(standard.best_step, X, x, dot(visit.results, y))
        misses = abs(centred - claimed)
        is_open = ~standard.agrees(centred, gap, claimed)
        row = int(np.lexsort([np.nan_to_num(misses - abs(gap))[:, 0], is_open[:, 0]])[-1])
        defect, is_off = float(misses[row, 0] / standard.size[0]), False
        is_known = self._faults and standard.is_smooth(gap[row]).all() and not self._is_news(defect)
        self._visits += 1
        if is_open[row].any() and not is_known:

            def claim(Y: Array, direction: Array) -> Array:
                return dot(direction, model.adjoint(Y, y))

            finding = standard.examine(claim, X[row], x[row], claimed[row], TRIALS)
            defect, is_off = float(finding.miss[0] / standard.size[0]), bool(finding.is_off[0])
            self._undecided += int(finding.is_undecided[0])
        self._plot(visit, defect)
        if is_off and self._is_news(defect):
            here = standard.f(X[row])

            def product(part: Array) -> float:
                return float(standard.at_step(standard.best_step, X[row], part, here)[0][0])

            self._locate(visit, row, defect, product, x[row], found[row])

    def verdict(self) -> Verdict:
        if fault := self._fault():
            return fault
        probe, error = self._probe, self._largest_defect
        resolution = np.inf if self._undecided > self._visits / 2 else self._resolution
        if hidden := too_coarse(probe, space_of(probe.model).is_free * resolution, error):
            return hidden
        kind = Kind.RIGHT if self.limit <= 2 * NEGLIGIBLE else precision_kind(probe.precision)
        return verdicts.passed(kind, error, resolution)
