"""What can be found of a tangent or an adjoint, and how it is put in words."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from tlpipe.models.base import Model, operator_of, space_of

# Derivatives count as tested only if a fault of this share of any one component would have shown,
COARSEST = 0.03
# and one of this share of what a step changes, since a short step is nearly the identity.
COARSEST_CHANGE = 0.1
LARGE = 0.1  # an error that is not called right, whatever the tolerance
SMALL_FAULT = 1e-3  # one that a solver in the model alone may well have left


class Kind(StrEnum):
    RIGHT = "right"
    SINGLE = "right to single precision"
    COARSE = "right to the model's precision"
    SOLVER = "right to a solver's tolerance"
    APPROXIMATE = "right to the given tolerance"
    TOLERATED = "within the given tolerance"
    KINK = "not differentiable here"
    NOT_GIVEN = "not given"
    NOT_TESTED = "not tested"
    WRONG = "wrong"
    NOT_FINITE = "not finite"


@dataclass(frozen=True)
class Place:
    step: int
    member: int
    component: int
    expected: float = np.nan
    found: float = np.nan
    in_spin_up: bool = False  # steps count from its start, and not from its end


@dataclass(frozen=True)
class Verdict:
    kind: Kind
    error: float = np.nan  # relative to a component's own size
    place: Place | None = None  # the first fault, or else the first kink
    detail: str = ""  # all that in words
    resolution: float = np.nan  # the smallest relative fault that would have been seen
    remedy: str = ""  # what to do about a fault

    @property
    def is_wrong(self) -> bool:
        return self.kind in (Kind.WRONG, Kind.NOT_FINITE)

    @property
    def has_passed(self) -> bool:
        """It was tested, and no fault beyond any tolerance was found."""
        return not self.is_wrong and self.kind not in (Kind.NOT_GIVEN, Kind.NOT_TESTED)

    def adding(self, sentence: str) -> "Verdict":
        return replace(self, detail=f"{self.detail} {sentence}".strip())


def passed(kind: Kind, error: float, resolution: float) -> Verdict:
    detail = f"The relative error is {error:.0e}, and a fault of {resolution:.0e} would have shown."
    return Verdict(kind, error, None, detail, resolution)


def not_tested(cause: str, error: float, resolution: float, of: str) -> Verdict:
    least = f"The smallest fault that could have been seen is {resolution:.1e} of {of}."
    if not np.isfinite(resolution):
        least = f"No fault in {of} could have been seen."
    return Verdict(Kind.NOT_TESTED, error, None, f"{cause}. {least}", resolution)


def not_given(model: Model, derivative: str) -> Verdict:
    reason = operator_of(model).lacks[derivative]
    return Verdict(Kind.NOT_GIVEN, detail=f"{reason[0].upper()}{reason[1:]}.")


def not_finite(model: Model, place: Place) -> Verdict:
    value = "NaN" if np.isnan(place.found) else "infinity"
    detail = f"It first gives {value} {at(model, place)}."
    remedy = "Look for a division by zero, or a root or a logarithm at the edge of its domain."
    return Verdict(Kind.NOT_FINITE, np.nan, place, detail, remedy=remedy)


def differs(model: Model, place: Place, error: float, is_tolerated: bool) -> Verdict:
    # As many digits as it takes to see the difference.
    apart = abs(place.expected - place.found) / (abs(place.expected) + abs(place.found) or 1)
    digits = int(np.clip(2 - np.log10(np.nan_to_num(apart) + 1e-16), 4, 16))
    detail = (
        f"It first differs {at(model, place)}: expected {place.expected:.{digits}g}, found "
        f"{place.found:.{digits}g}. The relative error reaches {error:.1e}."
    )
    if is_tolerated:
        return Verdict(Kind.APPROXIMATE if error <= LARGE else Kind.TOLERATED, error, place, detail)
    remedy = f"Compare it term by term with {operator_of(model).where('')}"
    if error < SMALL_FAULT:
        remedy += ", or set `tolerance` if a solver or an approximation explains this"
    return Verdict(Kind.WRONG, error, place, detail, remedy=f"{remedy}.")


def at(model: Model, place: Place) -> str:
    step = f"step {place.step}{' of the spin-up' if place.in_spin_up else ''}"
    return f"at {step} of member {place.member}, in {space_of(model).component(place.component)}"


def extent_of(model: Model, components: np.ndarray) -> str:
    if len(components) == 1:
        return "No other component is affected."
    first, last = (space_of(model).component(int(i)) for i in components[[0, -1]])
    return f"In all, {len(components)} values are affected, from {first} to {last}."
