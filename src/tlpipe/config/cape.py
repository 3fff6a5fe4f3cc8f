"""The analyses, target box and resolution of the CAPE study. The defaults are a stand-in."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from tlpipe.config.shared import (
    Count,
    NonNegative,
    Number,
    Paths,
    Section,
    Time,
    Whole,
    last_moment,
)


def _pairs(value: object) -> object:
    if not (value and isinstance(value, list)) or any(
        not isinstance(pair, list) or len(pair) != 2 for pair in value
    ):
        raise ValueError("Input should be a list of periods that each list a first and a last time")
    return [[first, last_moment(last)] for first, last in value]


Latitude = Annotated[Number, Field(ge=-90, le=90)]
Longitude = Annotated[Number, Field(ge=-180, le=360)]


class Box(Section):
    south: Latitude = -40.0
    north: Latitude = -22.0
    west: Longitude = 135.0
    east: Longitude = 160.0


class Cape(Section):
    analyses: Paths | None = None
    start: Time | None = None
    end: Annotated[Time, BeforeValidator(last_moment)] | None = None
    variables: dict[Literal["u", "v", "t", "z", "q", "r"], str] = Field(default_factory=dict)
    forecasts: Annotated[Whole, Field(ge=0, le=8)] = 4
    box: Box = Box()
    truncation: Annotated[Whole, Field(ge=10)] = 42
    levels: Annotated[Whole, Field(ge=4)] = 16
    diffusivity: NonNegative = 10.0
    vectors: Count = 10
    case: Time | None = None
    periods: Annotated[list[list[Time]], BeforeValidator(_pairs)] | None = None


def box_warnings(box: Box, *configs: Mapping[str, Any]) -> list[str]:
    """For a valid config, as it was written, whose box has some sides and lacks others."""
    for config in configs:
        given = (config.get("cape") or {}).get("box") or Box.model_fields
        if lacking := [side for side in Box.model_fields if side not in given]:
            sides = ", ".join(f"{side}: {degrees:g}" for side, degrees in box)
            return [
                f"cape.box lacks {', '.join(lacking)}. The default is kept there, so the "
                f"box is {{{sides}}}. Give all four sides if that is not meant."
            ]
    return []
