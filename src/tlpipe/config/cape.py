"""The analyses, target box and resolution of the CAPE study. The defaults are a stand-in."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from tlpipe.config.shared import Count, Number, Paths, Section, Time, Whole


def _pairs(value: object) -> object:
    if not (value and isinstance(value, list)) or any(
        not isinstance(pair, list) or len(pair) != 2 for pair in value
    ):
        raise ValueError("Input should be a list of periods that each list a first and a last time")
    return value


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
    end: Time | None = None
    forecasts: Annotated[Whole, Field(ge=0, le=8)] = 4
    box: Box = Box()
    truncation: Annotated[Whole, Field(ge=10)] = 42
    levels: Annotated[Whole, Field(ge=4)] = 16
    vectors: Count = 10
    case: Time | None = None
    periods: Annotated[list[list[Time]], BeforeValidator(_pairs)] | None = None
