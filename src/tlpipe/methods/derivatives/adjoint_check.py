"""The adjoint identity, at every step of a window."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from tlpipe.methods.derivatives.differences import SAFETY
from tlpipe.methods.derivatives.probe import ROUND_OFF, TOLERANCE, Probe, Window
from tlpipe.methods.derivatives.verdicts import (
    Kind,
    Place,
    Verdict,
    passed,
    verdict_at,
)
from tlpipe.numerics.arrays import Array, dot, length


def judge_adjoint(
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
        transpose = passed(probe, transpose.error, transpose.error > ROUND_OFF)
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
        adjoint = passed(probe, adjoint.error, False)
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
            return verdict_at(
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
    return verdict_at(model, kind, max(error for error, _ in faults), place)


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
