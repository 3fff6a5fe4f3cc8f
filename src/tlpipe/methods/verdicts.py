"""Are a model's tangent and adjoint right at every step of a window, and if not, where?"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import partial

import numpy as np

from tlpipe.errors import InputError
from tlpipe.methods.differences import SAFETY
from tlpipe.methods.probe import ROUND_OFF, SINGLE, TOLERANCE, Probe
from tlpipe.models.base import Model
from tlpipe.numerics.arrays import Array, batches, dot, length

SAMPLES, CURVES = 16, 5  # states from which the scales are learnt, and those with a Taylor curve
MAP = 1000  # the most cells along each side of the map of errors


class Kind(StrEnum):
    RIGHT = "right"
    SINGLE = "right to single precision"
    SOLVER = "right to a solver's tolerance"
    APPROXIMATE = "right to the given tolerance"
    KINK = "not differentiable here"
    NOT_GIVEN = "not given"
    WRONG = "wrong"
    NOT_FINITE = "not finite"


@dataclass(frozen=True)
class Place:
    step: int
    member: int
    component: int
    expected: float = np.nan
    found: float = np.nan


@dataclass(frozen=True)
class Verdict:
    kind: Kind
    error: float = np.nan  # relative to a component's own size
    place: Place | None = None  # the first fault, or else the first kink
    detail: str = ""  # all that in words

    @property
    def is_right(self) -> bool:
        """Unless it was shown to be wrong."""
        return self.kind not in (Kind.WRONG, Kind.NOT_FINITE)


@dataclass(frozen=True, eq=False)
class Examination:
    tangent: Verdict
    adjoint: Verdict
    derivative: Verdict  # the tangent against differences, be it linear or not
    transpose: Verdict  # the adjoint against the tangent, be that right or not
    linearity: float
    is_linear: bool
    errors: Array  # of the tangent, as (step, component); a cell has the largest of those in it
    marks: Array  # likewise: 1 at a kink, 2 where the tangent is wrong
    taylor: "TaylorCurve"


@dataclass(frozen=True, eq=False)
class TaylorCurve:
    """|f(X + h x) - f(X) - h f'(X) x|, the root mean square of the components' relative ones."""

    steps: Array
    remainders: Array
    slope: float  # at the smallest h that is clear of noise; infinite if none is


Window = Callable[[], Iterator[tuple[int, int, Array]]]


def examine(
    model: Model, X: Array, steps: int, seed: int = 0, tolerance: float | None = None
) -> Examination:
    """Test the derivatives at each step of the runs from these (member, state) states."""
    if tolerance is not None and not 0 < tolerance < np.inf:
        raise InputError(f"tolerance is {tolerance}. Give a relative error above zero.")
    window = partial(_window, model, X, steps)
    with np.errstate(all="ignore"):
        samples = _samples(model, X, steps)
        probe = Probe(model, samples, np.random.default_rng(seed), tolerance)
        errors, marks = np.zeros((2, min(steps, MAP), min(model.size - model._carried, MAP)))
        derivative, taylor = _tangent(probe, window, steps, errors, marks)
        tangent = derivative
        if derivative.is_right and not probe.is_linear:
            detail = f"It is not linear in x: the relative defect is {probe.linearity:.1e}."
            tangent = Verdict(Kind.WRONG, probe.linearity, detail=detail)
        if "adjoint" in model._lacks:
            transpose = adjoint = Verdict(Kind.NOT_GIVEN, detail=_because(model, "adjoint"))
        else:
            transpose, adjoint = _adjoint(probe, window, samples, tangent, tolerance or 0.0)
    return Examination(
        *(tangent, adjoint, derivative, transpose),
        *(probe.linearity, probe.is_linear, errors, marks, taylor),
    )


def cells(count: int) -> np.ndarray:
    """The first step or component in each cell of the map."""
    return -(-np.arange(min(count, MAP)) * count // min(count, MAP))


def _window(model: Model, X: Array, steps: int) -> Iterator[tuple[int, int, Array]]:
    """For each step and each batch of members: the step, the first member, and their states."""
    parts = {rows.start: X[rows] for rows in batches(len(X), model.size)}
    for step in range(steps):
        for first, states in parts.items():
            yield step, first, states
            parts[first] = model._run(states, 1, step)


def _samples(model: Model, X: Array, steps: int) -> Array:
    found, done = [], 0
    for sample, step in enumerate(np.linspace(0, steps, SAMPLES).round().astype(int)):
        X, done = model._run(X, step - done, done) if step > done else X, step
        found.append(X[sample % len(X)].copy())
    return np.array(found)


def _tangent(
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
        detail = f"{_because(model, 'tangent')} Finite differences stand in for it"
        place = first.get(Kind.KINK)
        kinks = f" The model has kinks, first {_at(model, place)}." if place else ""
        return Verdict(Kind.NOT_GIVEN, typical, place, f"{detail}, to {typical:.0e}.{kinks}"), curve
    if faulty:
        curve = _taylor(probe, *faulty)
    for kind in Kind.NOT_FINITE, Kind.WRONG, Kind.APPROXIMATE, Kind.KINK:
        if kind in first:
            error = {Kind.NOT_FINITE: np.nan, Kind.KINK: typical}.get(kind, largest)
            verdict = _verdict(model, kind, error, first[kind])
            extent = _extent(model, np.flatnonzero(counts[kind]))
            return replace(verdict, detail=f"{verdict.detail} {extent}".strip()), curve
    return _passed(probe, typical, probe.solver_noise > ROUND_OFF), curve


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


def _adjoint(
    probe: Probe, window: Window, samples: Array, tangent: Verdict, tolerance: float
) -> tuple[Verdict, Verdict]:
    """The adjoint against the tangent; and against the model, if the tangent is no standard."""
    model, noise = probe.model, probe.adjoint_noise(samples)
    strict = max(ROUND_OFF, 3 * SAFETY * max(noise, probe.precision))

    def by_tangent(X: Array, x: Array) -> tuple[Array, Array]:
        return model.tangent(X, x), np.zeros(1)

    def by_differences(X: Array, x: Array) -> tuple[Array, Array]:
        found = [probe.differences(*pair, np.nan * pair[1]) for pair in zip(X, x, strict=True)]
        doubt = np.array([d.doubt for d in found])
        return np.nan_to_num([d.value for d in found]), np.where(
            probe.is_unsettled(doubt), np.inf, doubt
        )

    def nearby() -> Iterator[tuple[int, int, Array]]:
        for step, first, X in window():
            yield step, first + step % len(X), probe.beside(X[step % len(X)], 1)[None]

    transpose = _identity(probe, window, by_tangent, strict, tolerance)
    if transpose.kind is Kind.RIGHT:
        transpose = _passed(probe, transpose.error, transpose.error > ROUND_OFF)
    if tangent.is_right and tangent.kind is not Kind.NOT_GIVEN:
        return transpose, transpose
    if transpose.kind is Kind.NOT_FINITE:
        return transpose, transpose
    if tangent.kind is Kind.NOT_FINITE:
        transpose = Verdict(Kind.WRONG, detail="The tangent is not finite.")
    if tangent.kind is Kind.WRONG and transpose.is_right and transpose.kind is not Kind.APPROXIMATE:
        detail = f"It is the tangent's transpose, and so shares its fault. {tangent.detail}"
        return transpose, replace(tangent, detail=detail)
    adjoint = _identity(probe, nearby, by_differences, max(strict, TOLERANCE), tolerance)
    if adjoint.kind is Kind.RIGHT:
        adjoint = _passed(probe, adjoint.error, False)
    return adjoint if tangent.kind is Kind.NOT_GIVEN else transpose, adjoint


def _identity(
    probe: Probe,
    window: Window,
    derivative: Callable[[Array, Array], tuple[Array, Array]],
    strict: float,
    tolerance: float,
) -> Verdict:
    """Is (J x) · y = x · (Jᵀ y)? `derivative` gives J x, and how far each value may be off."""
    model, largest, worst = probe.model, 0.0, 0.0
    faults: list[tuple[float, Place]] = []
    for step, first, X in window():
        x = probe.direction(len(X))
        Jx, doubt = derivative(X, x)
        y = probe.covector(len(X)) * np.isfinite(doubt)
        found = model.adjoint(X, y)
        if not np.isfinite(found).all():
            m, i = map(int, np.argwhere(~np.isfinite(found))[0])
            return _verdict(
                model, Kind.NOT_FINITE, np.nan, Place(step, first + m, i, found=found[m, i])
            )
        # The floor is for states at which the derivative all but vanishes.
        size = np.maximum(length(Jx * y), length(x * found)) + 0.01
        defect = np.nan_to_num(abs(dot(Jx, y) - dot(x, found)) / size)[:, 0]
        slack = (SAFETY * length(np.where(y, doubt, 0) * y) / size)[:, 0]
        m, largest = int((defect - slack).argmax()), max(largest, defect.max())
        # Locating a fault takes many calls, so it is done only as faults grow.
        if defect[m] - slack[m] > max(strict, 2 * worst):
            worst = defect[m] - slack[m]
            i, expected = _locate(partial(derivative, X[m, None]), x[m], y[m], found[m])
            typical = max(
                abs(expected), abs(found[m, i]), size[m, 0] / len(x[m]) ** 0.5 / probe.scale[i]
            )
            error = max(abs(expected - found[m, i]) / typical, worst)
            faults.append((error, Place(step, first + m, i, expected, found[m, i])))
    if not faults:
        return Verdict(Kind.RIGHT, largest)
    failed = [place for error, place in faults if error > tolerance]
    kind, place = (Kind.WRONG, failed[0]) if failed else (Kind.APPROXIMATE, faults[0][1])
    return _verdict(model, kind, max(error for error, _ in faults), place)


def _locate(
    derivative: Callable[[Array], tuple[Array, Array]], x: Array, y: Array, found: Array
) -> tuple[int, float]:
    """By bisection, a component in which `found` is not Jᵀ y; and what it should be."""

    def product(indices: np.ndarray) -> float:
        part = np.zeros((1, len(x)))
        part[0, indices] = x[indices]
        return float(derivative(part)[0][0] @ y)

    suspects = np.flatnonzero(x)
    while len(suspects) > 1:
        halves = np.array_split(suspects, 2)
        suspects = max(halves, key=lambda half: abs(product(half) - x[half] @ found[half]))
    return int(suspects[0]), product(suspects) / x[suspects[0]]


def _passed(probe: Probe, error: float, is_noisy: bool) -> Verdict:
    kind = Kind.SINGLE if probe.precision >= SINGLE else Kind.SOLVER if is_noisy else Kind.RIGHT
    return Verdict(kind, error, detail=f"The relative error is {error:.0e}.")


def _verdict(model: Model, kind: Kind, error: float, place: Place) -> Verdict:
    at = _at(model, place)
    if kind is Kind.NOT_FINITE:
        detail = f"It first gives {'NaN' if np.isnan(place.found) else 'infinity'} {at}."
    elif kind is Kind.KINK:
        detail = (
            f"It is right to {error:.0e} wherever there is a derivative. The run first sits on a "
            f"kink, a jump or the end of an iteration {at}."
        )
    else:
        # As many digits as it takes to see the difference.
        apart = abs(place.expected - place.found) / (abs(place.expected) + abs(place.found) or 1)
        digits = int(np.clip(2 - np.log10(apart + 1e-16), 4, 16))
        detail = (
            f"It first differs {at}: expected {place.expected:.{digits}g}, found "
            f"{place.found:.{digits}g}. The relative error reaches {error:.1e}."
        )
    return Verdict(kind, error, place, detail)


def _at(model: Model, place: Place) -> str:
    return f"at step {place.step} of member {place.member}, in {model._component(place.component)}"


def _extent(model: Model, components: np.ndarray) -> str:
    if len(components) == 1:
        return "No other component is affected."
    first, last = (model._component(int(i)) for i in components[[0, -1]])
    return f"In all, {len(components)} values are affected, from {first} to {last}."


def _because(model: Model, derivative: str) -> str:
    reason = model._lacks[derivative]
    return f"{reason[0].upper()}{reason[1:]}."
