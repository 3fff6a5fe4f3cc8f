"""The tangent against finite differences, at every step of a window."""

from dataclasses import replace
from enum import IntEnum

import numpy as np

from tlpipe.derivatives import verdicts
from tlpipe.derivatives.probe import NEGLIGIBLE, Probe
from tlpipe.derivatives.standard import TRIALS, Finding
from tlpipe.derivatives.taylor import TaylorCurve, taylor_curve
from tlpipe.derivatives.verdicts import COARSEST, COARSEST_CHANGE, Kind, Place, Verdict
from tlpipe.derivatives.visits import Runs, Visit, cells
from tlpipe.models.base import operator_of, space_of
from tlpipe.numerics.arrays import Array

SINGLE = (3e-9, 1e-6)  # the relative noise that goes by the name of single precision
EXAMINED = 2  # the most members at one step that are tried at every step size


class Mark(IntEnum):
    """In the map of errors."""

    KINK = 1
    WRONG = 2
    UNDECIDED = 3


class TangentCheck:
    """Every member is tried with one step size, and the most suspect ones with all of them."""

    def __init__(self, probe: Probe, runs: Runs) -> None:
        self._probe, self._runs, self._standard, model = probe, runs, probe.standard, probe.model
        self._model, self._is_given = model, "tangent" not in operator_of(model).lacks
        self._allowed = (probe.tolerance if self._is_given else np.inf) * probe.standard.size
        self._columns = cells(model.size - space_of(model).carried)
        self.errors = np.full((runs.rows, len(self._columns)), np.nan)
        self.marks = np.zeros(self.errors.shape, np.int8)

        self._first: dict[Kind, Place] = {}
        self._affected = {kind: np.zeros(model.size, bool) for kind in Kind}
        self._is_first_fault_beside = False
        self._worst: tuple[Array, Array, Array, np.ndarray] | None = None  # for its Taylor curve
        self._largest_fault = 0.0
        self._typical_error = 0.0  # the largest root mean square at any step, less the faults
        self._visits, self._undecided = 0, np.zeros(model.size, int)

    def test(self, visit: Visit, x: Array, found: Array) -> None:
        """`found` is the tangent's result for x, for each member of the visit."""
        standard, is_free = self._standard, space_of(self._model).is_free
        self._visits += 1
        if (is_lost := ~np.isfinite(found) & is_free).any():
            row, i = map(int, np.argwhere(is_lost)[0])
            self._note(Kind.NOT_FINITE, is_lost.any(0), visit.place(row, i, np.nan, found[row, i]))
            self._map(visit, np.zeros(len(is_free)), Mark.WRONG * is_lost.any(axis=0))
            return
        centred, gap = standard.at_step(standard.best_step, visit.states, x, visit.results)
        miss = abs(centred - found)
        is_clear = standard.agrees(centred, gap, found) | ~is_free
        # More of a fault that is already established needs no second look.
        is_known = self._affected[Kind.WRONG] | (self._is_approximate & (miss <= self._allowed))
        is_known = is_known & standard.is_smooth(gap) & ~is_clear
        is_open = ~(is_clear | is_known)
        # A kink makes a gap as large as the miss, and a fault does not.
        excess = np.nan_to_num((miss - abs(gap)) / standard.resolution)
        suspicion = np.where(is_open, excess, -np.inf).max(axis=1)
        rows = np.lexsort([np.nan_to_num(miss / standard.size).max(axis=1), suspicion])[::-1]

        for rank, row in enumerate(rows[:EXAMINED].tolist()):
            X = visit.states[row]
            if rank and not suspicion[row] > 1:
                break
            if is_open[row].any():
                # Once the verdict is certain, a false mark on the map costs little. Differences
                # that stand in for a tangent need no excuse.
                trials = (2 if Kind.WRONG in self._first else TRIALS) if self._is_given else 0
                finding = standard.examine(self._model.tangent, X, x[row], found[row], trials)
            else:
                finding = Finding.without_faults(centred[row], found[row])
                finding = replace(finding, is_off=is_known[row])
            self._record(visit, row, x[row], finding)

    def verdict(self) -> Verdict:
        """On the tangent's agreement with differences, be it linear or not."""
        model, first = self._model, self._first
        if not self._is_given:
            error = max(self._typical_error, self._largest_fault)
            verdict = replace(verdicts.not_given(model, "tangent"), error=error)
            verdict = verdict.adding(f"Finite differences stand in for it, to {error:.0e}.")
            if kink := first.get(Kind.KINK):
                verdict = verdict.adding(f"The model has kinks, first {verdicts.at(model, kink)}.")
            return replace(verdict, place=kink)
        if Kind.NOT_FINITE in first:
            verdict = verdicts.not_finite(model, first[Kind.NOT_FINITE])
            return verdict.adding(self._extent(Kind.NOT_FINITE))
        verdict = self._without_faults()
        if Kind.WRONG in first or (Kind.APPROXIMATE in first and verdict.has_passed):
            kind = Kind.WRONG if Kind.WRONG in first else Kind.APPROXIMATE
            fault = verdicts.differs(model, first[kind], self._largest_fault, kind != Kind.WRONG)
            if self._is_first_fault_beside:
                fault = fault.adding("That is just beside the run, which sits on a kink.")
            return replace(fault, resolution=verdict.resolution).adding(self._extent(kind))
        if Kind.KINK in first and verdict.has_passed:
            detail = (
                f"It is right to {verdict.error:.0e} wherever there is a derivative, and on either "
                f"side of a kink. The model's differences first show a kink, a jump or the edge of "
                f"its domain {verdicts.at(model, first[Kind.KINK])}. {self._extent(Kind.KINK)}"
            )
            verdict = replace(verdict, kind=Kind.KINK, place=first[Kind.KINK], detail=detail)
        if self._undecided.any() and verdict.has_passed:
            count = np.count_nonzero(self._undecided)
            verdict = verdict.adding(f"At times, differences did not settle in {count} values.")
        return verdict

    def taylor(self) -> TaylorCurve:
        """At the worst fault, or else at a typical state."""
        if self._worst is None or not self._is_given:
            return self._probe.taylor
        X, x, found, components = self._worst
        standard = self._standard
        return taylor_curve(standard.differences(X, x), found, standard.size, components)

    @property
    def _is_approximate(self) -> bool:
        return Kind.APPROXIMATE in self._first or not self._is_given

    def _without_faults(self) -> Verdict:
        """What it means that no fault was found, given how much could be seen."""
        probe, model, error = self._probe, self._model, self._typical_error
        shares = np.where(
            space_of(model).is_free, self._standard.resolution / self._standard.size, 0
        )
        shares[self._undecided > self._visits / 2] = np.inf
        if hidden := too_coarse(probe, shares, error):
            return hidden
        if probe.tangent.has_solver:
            return verdicts.passed(Kind.SOLVER, error, shares.max())
        # The negligible error is part of the resolution, so that is never much below it.
        is_exact = max(error, np.median(shares[space_of(model).is_free])) <= 2 * NEGLIGIBLE
        kind = Kind.RIGHT if is_exact else precision_kind(probe.precision, probe.tangent.defect)
        return verdicts.passed(kind, error, shares.max())

    def _record(self, visit: Visit, row: int, x: Array, finding: Finding) -> None:
        is_free = space_of(self._model).is_free
        error, is_off = finding.miss / self._standard.size * is_free, finding.is_off & is_free
        is_wrong = is_off & (finding.miss > self._allowed)
        # A run often starts from rest, on kinks that it never meets again.
        has_kink = finding.has_kink & is_free & (not visit.in_spin_up)
        is_undecided = finding.is_undecided & is_free
        if is_wrong.any() and Kind.WRONG not in self._first:
            self._is_first_fault_beside = bool(finding.is_beside[(error * is_wrong).argmax()])
        kinds = {Kind.WRONG: is_wrong, Kind.APPROXIMATE: is_off, Kind.KINK: has_kink}
        for kind, where in kinds.items():
            if where.any():
                i = int(np.where(where, error, -1).argmax())
                self._note(kind, where, visit.place(row, i, finding.expected[i], finding.found[i]))
        self._undecided += is_undecided

        if is_off.any() and self._is_given and error[is_off].max() > self._largest_fault:
            self._largest_fault = float(error[is_off].max())
            if (here := is_off & ~finding.is_beside).any():
                self._worst = visit.states[row], x, finding.found, here
        rest = error * ~is_off if self._is_given else error
        self._typical_error = max(self._typical_error, float(np.sqrt(np.mean(rest[is_free] ** 2))))
        marks = Mark.WRONG * is_wrong + Mark.KINK * has_kink + Mark.UNDECIDED * is_undecided
        self._map(visit, error, marks)

    def _note(self, kind: Kind, where: np.ndarray, place: Place) -> None:
        self._affected[kind] |= where
        self._first.setdefault(kind, place)

    def _map(self, visit: Visit, error: Array, marks: np.ndarray) -> None:
        """A cell has the largest error of the values in it, and a fault outranks other marks."""
        row = self._runs.row(visit)
        self.errors[row] = np.fmax(self.errors[row], np.maximum.reduceat(error, self._columns))
        for mark in Mark.UNDECIDED, Mark.KINK, Mark.WRONG:
            is_marked = np.logical_or.reduceat(marks == mark, self._columns)
            self.marks[row, is_marked & (self.marks[row] != Mark.WRONG)] = mark

    def _extent(self, kind: Kind) -> str:
        return verdicts.extent_of(self._model, np.flatnonzero(self._affected[kind]))


def too_coarse(probe: Probe, shares: Array, error: float) -> Verdict | None:
    """`not tested`, if too much can hide below these least visible faults of each component."""
    model, worst = probe.model, int(shares.argmax())
    typical = float(np.median(shares[space_of(model).is_free]))
    cause = "The model's differences do not settle"
    if probe.tangent.has_solver:
        cause = f"A solver leaves a relative error of {probe.tangent.defect:.0e}"
    elif probe.precision > SINGLE[0] and np.isfinite(shares[worst]):
        cause = f"The model's results have a relative noise of {probe.precision:.0e}"
    if max(shares[worst], error) > max(COARSEST, probe.tolerance):
        of = f"the derivative of {space_of(model).component(worst)}"
        return verdicts.not_tested(cause, error, max(shares[worst], error), of)
    if typical > max(COARSEST_CHANGE * probe.change, 2 * NEGLIGIBLE, probe.tolerance):
        hidden = verdicts.not_tested(cause, error, typical, "the derivative")
        return hidden.adding(f"Yet that differs from the identity by only {probe.change:.0e}.")
    return None


def precision_kind(*noises: float) -> Kind:
    """The verdict on derivatives that are as exact as these relative noises let one see."""
    return Kind.SINGLE if SINGLE[0] < max(noises) < SINGLE[1] else Kind.COARSE
