"""What can be found of a tangent or an adjoint, and how it is put in words."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from tlpipe.methods.derivatives.probe import SINGLE, Probe
from tlpipe.models.base import Model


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


def passed(probe: Probe, error: float, is_noisy: bool) -> Verdict:
    kind = Kind.SINGLE if probe.precision >= SINGLE else Kind.SOLVER if is_noisy else Kind.RIGHT
    return Verdict(kind, error, detail=f"The relative error is {error:.0e}.")


def verdict_at(model: Model, kind: Kind, error: float, place: Place) -> Verdict:
    at = located(model, place)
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


def located(model: Model, place: Place) -> str:
    return f"at step {place.step} of member {place.member}, in {model._component(place.component)}"


def extent_of(model: Model, components: np.ndarray) -> str:
    if len(components) == 1:
        return "No other component is affected."
    first, last = (model._component(int(i)) for i in components[[0, -1]])
    return f"In all, {len(components)} values are affected, from {first} to {last}."


def why_lacking(model: Model, derivative: str) -> str:
    reason = model._lacks[derivative]
    return f"{reason[0].upper()}{reason[1:]}."
