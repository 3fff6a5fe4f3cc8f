"""How well the finite differences do that stand in for a missing tangent."""

from dataclasses import replace

import numpy as np

from tlpipe.derivatives import verdicts
from tlpipe.derivatives.differences_check import Mark
from tlpipe.derivatives.probe import Probe
from tlpipe.derivatives.standard import RATIO, SAFETY
from tlpipe.derivatives.verdicts import COARSEST, Place, Verdict
from tlpipe.derivatives.visits import Visit, cells


class StandIn:
    worst = None

    def __init__(self, probe: Probe) -> None:
        self._probe, self._outputs = probe, probe.operator.outputs
        self._kink: Place | None = None
        self._columns, self._error = cells(self._outputs.size - self._outputs.carried), 0.0
        self.errors = np.full((probe.tour.rows, len(self._columns)), np.nan)
        self.marks = np.zeros(self.errors.shape, np.int8)

    def test(self, visit: Visit) -> None:
        """One member at each step is enough."""
        standard, k = self._probe.standard, (visit.step or 0) % len(visit.states)
        X, x, here = visit.states[k], standard.directions.draw(), visit.results[k]
        h = standard.steps[0]
        centred, gap = standard.at_step(h, X, x, here)
        has_kink = (abs(gap) > COARSEST * standard.size) & self._outputs.is_free
        if has_kink.any():  # curvature's gap shrinks with the step, and that of noise grows
            has_kink &= abs(standard.at_step(h / RATIO, X, x, here)[1] / gap - 1) < 1 / SAFETY
        error = np.nan_to_num(abs(centred - standard.claim(X, x)) / standard.size, posinf=0)
        error *= self._outputs.is_free & ~has_kink
        self._error = max(self._error, float(np.sqrt(np.mean(error[self._outputs.is_free] ** 2))))
        row = self.errors[visit.row]
        row[:] = np.fmax(row, np.maximum.reduceat(error, self._columns))
        if has_kink.any() and not visit.in_spin_up:
            self.marks[visit.row, np.logical_or.reduceat(has_kink, self._columns)] = Mark.KINK
            self._kink = self._kink or visit.place(k, int(has_kink.argmax()))

    def verdict(self) -> Verdict:
        operator = self._probe.operator
        verdict = replace(verdicts.not_given(operator, "tangent"), error=self._error)
        verdict = verdict.adding(f"Finite differences stand in for it, to {self._error:.0e}.")
        if self._kink:
            where = verdicts.at(operator, "tangent", self._kink)
            verdict = verdict.adding(f"There are kinks, first {where}.")
        return replace(verdict, place=self._kink)
