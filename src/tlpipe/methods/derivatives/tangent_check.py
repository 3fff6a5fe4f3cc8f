"""The tangent against finite differences, at every step of a window."""

from dataclasses import dataclass, replace

import numpy as np

from tlpipe.methods.derivatives.probe import ROUND_OFF, Probe, Window
from tlpipe.methods.derivatives.verdicts import (
    Kind,
    Place,
    Verdict,
    extent_of,
    located,
    passed,
    verdict_at,
    why_lacking,
)
from tlpipe.numerics.arrays import Array

CURVES = 5  # states with a Taylor curve, of which the median is kept
MAP = 1000  # the most cells along each side of the map of errors


@dataclass(frozen=True, eq=False)
class TaylorCurve:
    """|f(X + h x) - f(X) - h f'(X) x|, the root mean square of the components' relative ones."""

    steps: Array
    remainders: Array
    slope: float  # at the smallest h that is clear of noise; infinite if none is


def cells(count: int) -> np.ndarray:
    """The first step or component in each cell of the map."""
    return -(-np.arange(min(count, MAP)) * count // min(count, MAP))


def judge_tangent(
    probe: Probe, window: Window, steps: int, errors: Array, marks: Array
) -> tuple[Verdict, TaylorCurve]:
    """A glance at every member, and a close look at the most suspect. It fills in the map."""
    model, free = probe.model, probe.is_free
    columns, first, curves = cells(int(free.sum())), dict[Kind, Place](), {}
    counts = {kind: np.zeros(model.size, int) for kind in Kind}
    typical, largest, faulty = 0.0, 0.0, None

    def note(kind: Kind, where: np.ndarray, place: Place) -> None:
        if where.any():
            counts[kind] += where
            first.setdefault(kind, place)

    for step, start, X in window():
        x = probe.direction(len(X))
        found, row = model.tangent(X, x), step * len(errors) // steps
        miss, gap = (values * free for values in probe.glance(X, x, found))
        is_lost = ~np.isfinite(found)
        is_clear = (miss <= probe.strict / 100 + probe.resolution) & ~probe.is_unsettled(gap)
        suspicion = np.nan_to_num((miss - gap) / probe.size).max(axis=1)
        m = int(np.lexsort([suspicion, ~is_clear.all(axis=1), is_lost.any(axis=1)])[-1])
        error, mark = np.nan_to_num(miss[m] / probe.size), np.zeros(model.size)
        if is_lost.any():
            i, mark = int(is_lost[m].argmax()), 2.0 * is_lost[m]
            note(Kind.NOT_FINITE, is_lost[m], Place(step, start + m, i, found=found[m, i]))
        elif not is_clear.all():
            c = probe.compare(X[m], x[m], found[m])
            fails = c.is_wrong & (c.error * probe.size > probe.allowed)
            for kind, where in (Kind.WRONG, fails), (Kind.APPROXIMATE, c.is_wrong):
                i = int((c.error * where).argmax())
                note(kind, where, Place(step, start + m, i, c.expected[i], c.found[i]))
            note(Kind.KINK, c.is_kink, Place(step, start + m, int(c.is_kink.argmax())))
            error, mark = c.error * free, c.is_kink + 2.0 * fails
            if c.is_wrong.any() and error[c.is_wrong].max() > largest:
                largest, faulty = error[c.is_wrong].max(), (X[m], x[m], found[m], c.is_wrong)
        if not is_lost.any() and (part := step * CURVES // steps) not in curves:
            curves[part] = _taylor(probe, X[m], x[m], found[m], free & (mark != 1))
        typical = max(typical, float(np.sqrt(np.mean(error[free] ** 2))))
        errors[row] = np.maximum(errors[row], np.maximum.reduceat(error[free], columns))
        marks[row] = np.maximum(marks[row], np.maximum.reduceat(mark[free], columns))

    ranked = sorted(curves.values(), key=lambda curve: curve.slope)
    curve = (
        ranked[len(ranked) // 2]
        if ranked
        else TaylorCurve(probe.steps, np.nan * probe.steps, np.nan)
    )
    if "tangent" in model._lacks:
        detail = f"{why_lacking(model, 'tangent')} Finite differences stand in for it"
        place = first.get(Kind.KINK)
        kinks = f" The model has kinks, first {located(model, place)}." if place else ""
        return Verdict(Kind.NOT_GIVEN, typical, place, f"{detail}, to {typical:.0e}.{kinks}"), curve
    if faulty:
        curve = _taylor(probe, *faulty)
    for kind in Kind.NOT_FINITE, Kind.WRONG, Kind.APPROXIMATE, Kind.KINK:
        if kind in first:
            error = {Kind.NOT_FINITE: np.nan, Kind.KINK: typical}.get(kind, largest)
            verdict = verdict_at(model, kind, error, first[kind])
            extent = extent_of(model, np.flatnonzero(counts[kind]))
            return replace(verdict, detail=f"{verdict.detail} {extent}".strip()), curve
    verdict = passed(probe, typical, probe.solver_noise > ROUND_OFF)
    if verdict.kind is Kind.SOLVER:  # differences magnify the solver's error
        own = probe.solver_noise
        detail = f"It is inexact by {own:.0e}, and agrees with differences to {typical:.0e}."
        verdict = replace(verdict, error=own, detail=detail)
    return verdict, curve


def _taylor(probe: Probe, X: Array, x: Array, found: Array, where: np.ndarray) -> TaylorCurve:
    def rms(values: Array) -> Array:
        return np.sqrt(np.mean((values / probe.size)[..., where] ** 2, axis=-1))

    h = probe.steps
    if not where.any():
        return TaylorCurve(h, np.nan * h, np.nan)
    remainders = h * rms(probe.changes(X, x) - found)
    noise = max(rms(probe.round_off), remainders[-1]) + h * rms(probe.noise)
    last = max(np.flatnonzero(remainders > 100 * noise), default=0)
    slopes = np.diff(np.log(remainders)) / np.diff(np.log(h))
    # A remainder that drops away is that of a function which is linear near X.
    is_linear = not last or not slopes[last] < 4
    return TaylorCurve(h, remainders, np.inf if is_linear else float(slopes[last - 1]))
