"""A tangent or an adjoint against finite differences, at every state of a tour."""

from collections.abc import Iterator
from dataclasses import replace
from enum import IntEnum

import numpy as np

from tlpipe.derivatives import verdicts
from tlpipe.derivatives.linearity import NEGLIGIBLE
from tlpipe.derivatives.probe import NEGLIGIBLE_CHANGE, Probe
from tlpipe.derivatives.standard import SAFETY, Finding, Standard
from tlpipe.derivatives.trial_states import nan_on_failure
from tlpipe.derivatives.verdicts import COARSEST, COARSEST_CHANGE, Kind, Place, Verdict
from tlpipe.derivatives.visits import Visit, cells
from tlpipe.numerics.arrays import Array, dot, length
from tlpipe.operators.identity import culprit, only

WEAKEST = 1e-3  # one variable alone is held to as little as this share of the negligible miss
LONG_LINES = 0.25, 2.0  # in units of scale, to either side of a state
TRIES = 4  # of one variable alone, at each sample


class Mark(IntEnum):
    """In the map of errors."""

    KINK = 1
    WRONG = 2
    UNDECIDED = 3


class DifferencesCheck:
    """Every state is tried with one step size, and the most suspect of each visit in full."""

    name = "tangent"

    def __init__(self, probe: Probe, standard: Standard, is_free: np.ndarray, shown: int) -> None:
        """The first `shown` outputs are mapped, and those that are free are tested."""
        self._probe, self._operator, self.standard = probe, probe.operator, standard
        self._is_free, self._columns = is_free, cells(shown)
        self.errors = np.full((probe.tour.rows, len(self._columns)), np.nan)
        self.marks = np.zeros(self.errors.shape, np.int8)

        self._first: dict[Kind, tuple[Place, Finding | None]] = {}
        kinds = Kind.WRONG, Kind.APPROXIMATE, Kind.KINK, Kind.NOT_FINITE
        self._affected = {kind: np.zeros(len(is_free), bool) for kind in kinds}
        self.worst: Finding | None = None
        self._largest_fault = 0.0
        self._typical_error = 0.0  # the largest root mean square at any visit, less the faults
        self._visits, self._undecided = 0, np.zeros(len(is_free), int)

        # What full examinations reach at the samples is what is asked at every other state.
        bounds, self._faulty_samples = [], []
        for sample in probe.tour.samples[:3]:
            finding = self._examine(standard, sample.states[0], standard.directions.draw())
            bounds.append(finding.bound / np.fmax(1, abs(finding.found) / standard.size))
            miss = abs(finding.expected - finding.found)
            if (finding.is_off & (miss > probe.tolerance * standard.size)).any():
                self._faulty_samples.append((sample, finding))
                break
        self.resolution: Array = 2 * np.sort(bounds, axis=0)[(len(bounds) - 1) // 2]
        self._target = np.minimum(self.resolution, COARSEST * standard.size)

    def test(self, visit: Visit, x: Array, found: Array) -> None:
        """`found` is the claim for x, for each member of the visit."""
        if visit.step is None and (self._faulty_samples or Kind.WRONG in self._first):
            return  # only in a run does it matter where a fault begins, and how it spreads
        standard, h, self._visits = self.standard, self.standard.steps[0], self._visits + 1
        if (is_lost := ~np.isfinite(found) & self._is_free).any():
            member, i = map(int, np.argwhere(is_lost)[0])
            self._affected[Kind.NOT_FINITE] |= is_lost.any(axis=0)
            place = visit.place(member, i, np.nan, found[member, i])
            self._first.setdefault(Kind.NOT_FINITE, (place, None))
            self._map(visit, np.zeros(len(is_lost[0])), {Mark.WRONG: is_lost.any(axis=0)})
            return
        centred, gap = standard.at_step(h, visit.states, x, visit.results)
        miss, (slack, noise) = abs(centred - found), standard.allowance(visit.results, found)
        least, target = slack + noise / h, self._target * np.fmax(1, abs(found) / standard.size)
        is_open = ~(miss + least <= target) & self._is_free
        # A kink makes a gap as large as the miss, and a fault does not.
        excess = np.nan_to_num((miss - abs(gap) - least) / standard.size)
        # More of a fault that is already established needs no second look.
        is_allowed = miss <= self._probe.tolerance * standard.size
        is_known = self._affected[Kind.WRONG] | (self._affected[Kind.APPROXIMATE] & is_allowed)
        is_off, is_open = is_open & is_known & (excess > 0), is_open & ~is_known

        k = int(np.where(is_open if is_open.any() else True, excess, -np.inf).max(axis=1).argmax())
        none = np.zeros(len(self._is_free), bool)
        quick = Finding(
            visit.states[k], x[k], found[k], centred[k], target[k], is_off[k], none, none
        )
        if is_open[k].any():
            finding = standard.examine(quick.X, quick.x, self._target, is_open[k])
            self._record(visit, k, finding, is_open[k])
        self._record(visit, k, quick, self._is_free & ~is_open[k] & (is_off[k] | ~is_known[k]))

    def finish(self) -> None:
        """After all visits: the samples, with each variable alone so that none hides another."""
        if Kind.WRONG not in self._first:
            for sample, finding in self._faulty_samples:
                self._record(sample, 0, finding, self._is_free)
        for sample, x in variables_alone(self._probe):
            self.test_alone(sample, 0, x)

    def test_alone(self, visit: Visit, member: int, x: Array) -> None:
        """Try a direction that moves only some inputs, on the scale of their own effect."""
        if Kind.WRONG in self._first or Kind.NOT_FINITE in self._first:
            return
        X, standard = visit.states[member], self.standard
        share = np.clip(SAFETY * self._share_of(standard.claim(X, x)), WEAKEST, 1)
        finding = self._examine(replace(standard, negligible=share * standard.negligible), X, x)
        if finding.is_off.any():
            self._record(visit, member, finding, finding.is_off)

    def verdict(self) -> Verdict:
        """On the agreement with differences, be the derivative linear or not."""
        operator, first, name = self._operator, self._first, self.name
        if Kind.NOT_FINITE in first:
            verdict = verdicts.not_finite(operator, name, first[Kind.NOT_FINITE][0])
            return verdict.adding(self._extent(Kind.NOT_FINITE))
        verdict = self._without_faults()
        if verdict.has_passed and Kind.WRONG not in first:
            verdict = self._across_stairs(verdict)
        if Kind.WRONG in first or (Kind.APPROXIMATE in first and verdict.has_passed):
            kind = Kind.WRONG if Kind.WRONG in first else Kind.APPROXIMATE
            place, finding = first[kind]
            assert finding
            place = self._located(place, finding)
            fault = verdicts.differs(operator, name, place, self._largest_fault, kind != Kind.WRONG)
            if finding.is_beside:
                fault = fault.adding("That is just beside the state, which sits on a kink.")
            return replace(fault, resolution=verdict.resolution).adding(self._extent(kind))
        if Kind.KINK in first and verdict.has_passed and name == "tangent":
            place = first[Kind.KINK][0]
            detail = (
                f"It is right to {verdict.error:.0e} wherever there is a derivative, and on either "
                f"side of a kink. Differences first show a kink, a jump or the edge of the domain "
                f"{verdicts.at(operator, name, place)}. {self._extent(Kind.KINK)}"
            )
            verdict = replace(verdict, kind=Kind.KINK, place=place, detail=detail)
        if self._undecided.any() and verdict.has_passed:
            count = np.count_nonzero(self._undecided)
            verdict = verdict.adding(f"At times, differences did not settle in {count} values.")
        return verdict

    def _examine(self, standard: Standard, X: Array, x: Array) -> Finding:
        target = 1.5 * (standard.negligible + standard.inexactness)
        return standard.examine(X, x, target, self._is_free)

    def _without_faults(self) -> Verdict:
        """What it means that no fault was found, given how much could be seen."""
        probe, error, precision = self._probe, self._typical_error, self.standard.precision
        shares = np.where(self._is_free, self.resolution / self.standard.size, 0)
        shares[self._undecided > self._visits / 2] = np.inf
        worst, typical = int(shares.argmax()), float(np.median(shares[self._is_free]))
        least, linearity = shares[worst] * self._terms, getattr(probe, self.name)
        cause = "Differences do not settle"
        if linearity.has_solver:
            cause = f"A solver leaves a relative error of {linearity.defect:.0e}"
        elif precision > verdicts.SINGLE[0] and np.isfinite(least):
            cause = f"The results have a relative noise of {precision:.0e}"
        if max(least, error) > max(COARSEST, probe.tolerance):
            return verdicts.not_tested(cause, error, max(least, error), self._derivative_of(worst))
        if typical > max(COARSEST_CHANGE * probe.change, 3 * NEGLIGIBLE, probe.tolerance):
            hidden = verdicts.not_tested(cause, error, typical, "the derivative")
            return hidden.adding(f"Yet that differs from the identity by only {probe.change:.0e}.")
        # The negligible error is part of the resolution, so that is never much below it.
        is_exact = max(error, typical) <= 3 * NEGLIGIBLE
        kind = Kind.RIGHT if is_exact else verdicts.precision_kind(precision, linearity.defect)
        return verdicts.passed(
            Kind.SOLVER if linearity.has_solver else kind, error, max(least, error)
        )

    def _across_stairs(self, verdict: Verdict) -> Verdict:
        """A rounded term has no slope on any one stair, and yet rises all along a long line.

        A switch also jumps, but not alike on every piece of most lines. Jumps that are far apart
        need a longer line, which is tried only if some were met, as it may leave the domain.
        """
        standard, on_stairs = self.standard, np.zeros(0, int)
        allowed = COARSEST * standard.change + self._probe.tolerance * standard.size
        for reach in LONG_LINES:
            votes, has_jumps = np.zeros(len(allowed), int), False
            for sample in self._probe.tour.samples[:3]:
                x = standard.directions.draw()
                misses, excused = standard.misses_along(sample.states[0], x, reach)
                least = np.maximum(misses.min(axis=0), -misses.max(axis=0))
                votes += least > allowed + excused + np.ptp(misses, axis=0) / 2
                has_jumps |= bool((abs(misses) > allowed + excused)[:, self._is_free].any())
            on_stairs = np.flatnonzero((votes > 1) & self._is_free)
            if on_stairs.size or not has_jumps:
                break
        if not on_stairs.size:
            return verdict
        detail = (
            "It agrees with differences over very short steps only. Over longer ones the results "
            f"change by many jumps, as rounded values do, and {self._derivative_of(on_stairs[0])} "
            "leaves out what those add up to."
        )
        remedy = "Test it without the rounding, or with interpolation in a table."
        return Verdict(Kind.NOT_TESTED, verdict.error, None, detail, np.inf, remedy)

    def _record(self, visit: Visit, member: int, finding: Finding, among: np.ndarray) -> None:
        size, is_off = self.standard.size, finding.is_off & among
        is_undecided = finding.is_unsettled & ~is_off & (finding.bound > COARSEST * size)
        is_undecided &= finding.bound > COARSEST * abs(finding.found)
        has_error = among & ~(finding.has_kink | is_undecided)
        error = np.where(has_error, abs(finding.expected - finding.found) / size, 0)
        error[~np.isfinite(error)] = 0
        is_wrong = is_off & (error > self._probe.tolerance)
        # A run often starts from rest, on kinks that it never meets again. A table's are slight.
        is_sharp = ~(
            abs(finding.expected - finding.found) < NEGLIGIBLE_CHANGE * self.standard.change
        )
        is_sharp |= finding.expected == finding.found  # no difference was finite
        has_kink = finding.has_kink & is_sharp & ~is_undecided & (not visit.in_spin_up)
        kinds = {Kind.WRONG: is_wrong, Kind.APPROXIMATE: is_off, Kind.KINK: has_kink}
        for kind, where in kinds.items():
            self._affected[kind] |= where
            if kind not in self._first and where.any():
                i = int(np.where(where, error, -1).argmax())
                place = visit.place(member, i, finding.expected[i], finding.found[i])
                self._first[kind] = place, finding
        self._undecided += is_undecided
        if error[is_off].max(initial=0) > self._largest_fault:
            self._largest_fault = float(error[is_off].max())
            self.worst = finding if finding.step > 0 else self.worst  # one that was examined
        rest = (error / np.fmax(1, abs(finding.found) / size))[self._is_free & ~is_off]
        typical = float(length(rest)[0] / np.sqrt(self._is_free.sum()))
        self._typical_error = max(self._typical_error, typical)
        marks = {Mark.UNDECIDED: is_undecided, Mark.KINK: has_kink, Mark.WRONG: is_wrong}
        self._map(visit, error, marks)

    def _map(self, visit: Visit, error: Array, marks: dict[Mark, np.ndarray]) -> None:
        """A cell has the largest error of the values in it, and a fault outranks other marks."""
        errors, row = self.errors[visit.row], self.marks[visit.row]
        errors[:] = np.fmax(errors, np.maximum.reduceat(error, self._columns))
        for mark, where in marks.items():
            row[np.logical_or.reduceat(where, self._columns) & (row != Mark.WRONG)] = mark

    # What differs for an adjoint.

    _terms = 1.0  # how much larger a fault in one component must be than the resolution

    def _share_of(self, claim: Array) -> Array:
        return self._probe.share_of(claim)

    def _derivative_of(self, output: int) -> str:
        return f"the derivative of {self._operator.outputs.component(output)}"

    def _extent(self, kind: Kind) -> str:
        return verdicts.extent_of(self._operator, np.flatnonzero(self._affected[kind]))

    def _located(self, place: Place, finding: Finding) -> Place:
        return replace(place, source=self._input_at_fault(place.component, finding)[0])

    def _input_at_fault(self, output: int, finding: Finding) -> tuple[int, float]:
        standard, X = self.standard, finding.X
        h = finding.step if finding.step > 0 else standard.steps[0]

        def miss(x: Array) -> float:
            return float(
                (standard.at_step(h, X, x, finding.found)[0] - standard.claim(X, x))[output]
            )

        return culprit(miss, finding.x)


class TangentCheck(DifferencesCheck):
    def __init__(self, probe: Probe) -> None:
        outputs = probe.operator.outputs
        super().__init__(probe, probe.standard, outputs.is_free, outputs.size - outputs.carried)


class GradientCheck(DifferencesCheck):
    """For an adjoint whose tangent is wrong or not given: Jᵀ y is the gradient of y · f."""

    name, against = "adjoint", "differences"

    def __init__(self, probe: Probe) -> None:
        self._y, self._adjoint = probe.covectors.draw(), nan_on_failure(probe.operator.adjoint)
        standard = probe.standard.weighted(self._y, lambda X, x: dot(x, self._gradient(X)))
        rounding = SAFETY * length(probe.adjoint.noise * probe.tour.scale)
        standard = replace(standard, inexactness=standard.inexactness + rounding)
        super().__init__(probe, standard, np.ones(1, bool), 1)
        self._terms = float(standard.size[0])  # each is of order one
        self.limit = float(self.resolution[0]) / self._terms

    @property
    def defects(self) -> Array:
        return self.errors[:, 0]

    def run(self) -> Verdict:
        for visit in self._probe.tour.visits():
            x, found = (
                self.standard.directions.draw(len(visit.states)),
                self._gradient(visit.states),
            )
            if lost := verdicts.adjoint_not_finite(self._operator, found, visit.place):
                return lost
            self.test(replace(visit, results=dot(visit.results, self._y)), x, dot(x, found))
        self.finish()
        return self.verdict()

    def _gradient(self, X: Array) -> Array:
        y = np.broadcast_to(self._y, (*X.shape[:-1], len(self._y))).copy()
        return np.where(self._operator.inputs.is_free, self._adjoint(X, y), 0)

    def _share_of(self, claim: Array) -> Array:
        return np.nan_to_num(abs(claim) / self.standard.size)

    def _derivative_of(self, output: int) -> str:
        return "the adjoint"

    def _extent(self, kind: Kind) -> str:
        return ""

    def _located(self, place: Place, finding: Finding) -> Place:
        (j, miss), X, x = self._input_at_fault(0, finding), finding.X, finding.x
        found, standard = self._gradient(X)[j], self._probe.standard
        h = finding.step if finding.step > 0 else standard.steps[0]
        column = standard.at_step(h, X, only(x, j), standard.size)[0] / x[j]
        i, _ = culprit(lambda y: float(column @ y - self._adjoint(X, y)[j]), self._y)
        return replace(place, component=j, expected=found + miss / x[j], found=found, source=i)


def variables_alone(probe: Probe) -> Iterator[tuple[Visit, Array]]:
    """Samples, each with a direction that moves one variable. Many variables share the samples."""
    samples, variables = probe.tour.samples, probe.variables
    for turn in range(min(len(samples), -(-TRIES * len(samples) // max(len(variables), 1)))):
        for k, variable in enumerate(variables):
            yield (
                samples[(turn + k) % len(samples)],
                only(probe.standard.directions.draw(), variable),
            )
