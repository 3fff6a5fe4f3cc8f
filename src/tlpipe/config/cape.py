"""The two series, the target box and the resolution of the CAPE study. All are stand-ins."""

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


class Summer(Section):
    box: Box = Field(
        default=Box(south=55, north=65, west=10, east=30),
        description="The summer's target box, in degrees. The default is the thesis's.",
    )
    times: Annotated[Whole, Field(ge=1, le=360)] = Field(
        default=63, description="How many forecasts there are, 6 hours apart from 15 August."
    )
    spin_up_days: Annotated[Whole, Field(ge=0, le=360)] = Field(
        default=24, description="The days that the model runs before the first of them."
    )
    energy_every: Count = Field(
        default=5, description="The total-energy vectors are for one time in so many; 1 gives all."
    )


class Cape(Section):
    series: Literal["summer", "analysis"] | None = Field(
        default=None,
        description="The series that the figures show. Unless it is given, it is the summer, or "
        "the analysis if any key of cape but `summer` is changed.",
    )
    summer: Summer = Field(default=Summer(), description="The simulated summer.")
    physics: bool = Field(
        default=False,
        description="Whether the forecasts from the analyses have the summer's physics.",
    )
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

    @property
    def shows_summer(self) -> bool:
        """Whoever changes a setting of the analysis, and names no series, means the analysis."""
        if self.series is None:
            return self == Cape(summer=self.summer)
        return self.series == "summer"


def box_warnings(s: Cape, *configs: Mapping[str, Any]) -> list[str]:
    """For a valid config, as it was written, in which a box has some sides and lacks others."""
    sections = [config.get("cape") or {} for config in configs]
    summers = [section.get("summer") or {} for section in sections]
    return _lacking("cape.box", s.box, sections) + _lacking(
        "cape.summer.box", s.summer.box, summers
    )


def _lacking(key: str, box: Box, sections: list[Mapping[str, Any]]) -> list[str]:
    for section in sections:
        given = section.get("box") or Box.model_fields
        if lacking := [side for side in Box.model_fields if side not in given]:
            sides = ", ".join(f"{side}: {degrees:g}" for side, degrees in box)
            return [
                f"{key} lacks {', '.join(lacking)}. The default is kept there, so the "
                f"box is {{{sides}}}. Give all four sides if that is not meant."
            ]
    return []
