"""The keys that settle what a user's files leave open: see docs/files.md."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from tlpipe.config.shared import Section, listed


class Reading(Section):
    time: str | None = Field(default=None, description="The variable that holds the times.")
    calendar: str | None = Field(
        default=None, description="The calendar of all the files, in place of what they state."
    )
    dimensions: dict[str, Literal["member", "space", "level"]] | None = Field(
        default=None,
        description="For each of these dimensions, whether it is member, space or level.",
    )
    files: Literal["members", "tiles"] | None = Field(
        default=None, description="Whether each file is a member, or all are tiles of one run."
    )
    repeated: Literal["first", "last"] | None = Field(
        default=None,
        description="Which record counts where a time is stored twice with other values.",
    )
    units: dict[str, Annotated[str, BeforeValidator(str)]] | None = Field(
        default=None,
        description="The unit of each of these variables in all files, whatever they state.",
    )
    prefix: str | None = Field(
        default=None,
        description="What the names of the linear runs' variables start with, such as `G_`.",
    )
    ignore: Annotated[list[str], BeforeValidator(listed)] | None = Field(
        default=None,
        description="Variables and coordinates that are treated as if they were absent.",
    )

    @property
    def reading(self) -> dict[str, Any]:
        """Those that are given."""
        return self.model_dump(include=set(Reading.model_fields), exclude_none=True)
