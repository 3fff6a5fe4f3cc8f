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
    south: Latitude = Field(default=-40.0, description="Its southern edge, in degrees north.")
    north: Latitude = Field(default=-22.0, description="Its northern edge.")
    west: Longitude = Field(
        default=135.0,
        description="Its western edge, in degrees east. The box runs east from here, across "
        "Greenwich if need be.",
    )
    east: Longitude = Field(default=160.0, description="Its eastern edge.")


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
    analyses: Paths | None = Field(
        default=None,
        description="Your own analyses: NetCDF or GRIB files, a glob, a Zarr store, or a list of "
        "them. The default is ERA5 for 2 January 1959.",
    )
    start: Time | None = Field(
        default=None, description="The first of their times to use, such as 2007-08-15T00:00."
    )
    end: Annotated[Time, BeforeValidator(last_moment)] | None = Field(
        default=None, description="The last of them. A date alone includes that day."
    )
    variables: dict[Literal["u", "v", "t", "z", "q", "r"], str] = Field(
        default_factory=dict,
        description="Their names for u, v, t, z, q or r, if those are not recognised.",
    )
    forecasts: Annotated[Whole, Field(ge=0, le=8)] = Field(
        default=4,
        description="Without `analyses`: how many 6-hourly forecasts follow the built-in one, 0 "
        "to 8.",
    )
    box: Box = Field(
        default=Box(),
        description="The target box for the analyses. A side that is left out keeps its default, "
        "with a warning.",
    )
    truncation: Annotated[Whole, Field(ge=10)] = Field(
        default=42, description="The highest wavenumber of the model, in both series."
    )
    levels: Annotated[Whole, Field(ge=4)] = Field(
        default=16, description="The number of its levels, in both series."
    )
    diffusivity: NonNegative = Field(
        default=10.0,
        description="That of the vertical diffusion at the ground, in m² s⁻¹, in both series.",
    )
    vectors: Count = Field(
        default=10,
        description="How many total-energy vectors are found, and how many CAPE vectors, in both "
        "series.",
    )
    case: Time | None = Field(
        default=None,
        description="The time of Figs. 2.3 to 2.5 and 2.10, for the analyses. The default is the "
        "time with the largest mean CAPE singular value.",
    )
    periods: Annotated[list[list[Time]], BeforeValidator(_pairs)] | None = Field(
        default=None,
        description="The periods of Fig. 2.9, for the analyses, each as `[first, last]`. A date "
        "alone as `last` includes that day. The default cuts a long series into as "
        "many as four.",
    )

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
