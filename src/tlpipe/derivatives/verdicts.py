"""What can be found of a tangent or an adjoint, and how it is put in words."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from tlpipe.numerics.arrays import Array
from tlpipe.operators.operator import Operator

# Derivatives count as tested only if a fault of this share of any one component would have shown,
COARSEST = 0.03
# and one of this share of what a step changes, since a short step is nearly the identity.
COARSEST_CHANGE = 0.1
LARGE = 0.1  # an error that is not called right, whatever the tolerance
SINGLE = (3e-9, 1e-6)  # the relative noise that goes by the name of single precision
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
    step: int | None  # None for an operator that is no time step
    member: int | None  # or the sample; None if there is only one state
    in_spin_up: bool  # steps count from its start, and not from its end
    component: int  # of the derivative's result: an output for a tangent, an input for an adjoint
    expected: float = np.nan
    found: float = np.nan
    source: int | None = None  # the component of its second argument that the fault comes from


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


def precision_kind(*noises: float) -> Kind:
    """The verdict on derivatives that are as exact as these relative noises let one see."""
    return Kind.SINGLE if SINGLE[0] < np.nanmax(noises) < SINGLE[1] else Kind.COARSE


def not_given(operator: Operator, name: str) -> Verdict:
    reason = operator.lacks[name]
    return Verdict(Kind.NOT_GIVEN, detail=f"{reason[0].upper()}{reason[1:]}.")


def not_finite(operator: Operator, name: str, place: Place) -> Verdict:
    value = "NaN" if np.isnan(place.found) else "infinity"
    detail = f"It first gives {value} {at(operator, name, place)}."
    remedy = "Look for a division by zero, or a root or a logarithm at the edge of its domain."
    return Verdict(Kind.NOT_FINITE, np.nan, place, detail, remedy=remedy)


def adjoint_not_finite(
    operator: Operator, found: Array, place: Callable[..., Place]
) -> Verdict | None:
    """The verdict, if the adjoint's (member, input) results hold NaN or infinity."""
    if not (is_lost := ~np.isfinite(found) & operator.inputs.is_free).any():
        return None
    member, j = map(int, np.argwhere(is_lost)[0])
    return not_finite(operator, "adjoint", place(member, j, np.nan, found[member, j]))


def differs(
    operator: Operator, name: str, place: Place, error: float, is_tolerated: bool
) -> Verdict:
    # As many digits as it takes to see the difference.
    apart = abs(place.expected - place.found) / (abs(place.expected) + abs(place.found) or 1)
    digits = int(np.clip(2 - np.log10(np.nan_to_num(apart) + 1e-16), 4, 16))
    detail = (
        f"It first differs {at(operator, name, place)}: expected {place.expected:.{digits}g}, "
        f"found {place.found:.{digits}g}. The relative error reaches {error:.1e}."
    )
    if place.source is not None:
        i, j = (place.component, place.source)[:: 1 if name == "tangent" else -1]
        detail += (
            f" At fault is the derivative of output {operator.outputs.component(i)} with respect "
            f"to input {operator.inputs.component(j)}."
        )
    if is_tolerated:
        return Verdict(Kind.APPROXIMATE if error <= LARGE else Kind.TOLERATED, error, place, detail)
    remedy = f"Compare it term by term with {operator.where('')}"
    if error < SMALL_FAULT:
        remedy += ", or set `tolerance` if a solver or an approximation explains this"
    return Verdict(Kind.WRONG, error, place, detail, remedy=f"{remedy}.")


def at(operator: Operator, name: str, place: Place) -> str:
    """Such as 'at step 3 of member 0, in q[2]', for the "tangent" or the "adjoint"."""
    space, side = (operator.outputs, "output") if name == "tangent" else (operator.inputs, "input")
    value = space.component(place.component)
    if place.step is None:
        return f"{'' if place.member is None else f'at sample {place.member}, '}in {side} {value}"
    step = f"step {place.step}{' of the spin-up' if place.in_spin_up else ''}"
    return f"at {step} of member {place.member}, in {value}"


def extent_of(operator: Operator, outputs: np.ndarray) -> str:
    if len(outputs) == 1:
        return "No other component is affected."
    first, last = (operator.outputs.component(int(i)) for i in outputs[[0, -1]])
    return f"In all, {len(outputs)} values are affected, from {first} to {last}."
