"""An entry under `models`. Durations are in steps, since only the model's file knows dt."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from tlpipe.config.shared import (
    MOST_STEPS,
    Count,
    NonNegative,
    Positive,
    Section,
    Whole,
    listed,
    longest_interval,
)

SCORED_TIMES = 100  # about so many times in the window have their indices kept
STORED_TIMES = 10  # and about so many the control's state


def _check_name(name: str) -> str:
    if not (name.isascii() and name.replace("_", "a").isalnum() and len(name) <= 100):
        raise ValueError(
            "Input should be a name of letters and digits and underscores up to 100 long"
        )
    return name


Name = Annotated[str, AfterValidator(_check_name)]


class ModelEntry(Section):
    file: str
    steps: Annotated[Whole, Field(ge=10, le=MOST_STEPS)] = 500
    spin_up_steps: Annotated[Whole, Field(ge=0, le=MOST_STEPS)] = 1000
    members: Annotated[Whole, Field(ge=2)] = 8
    sizes: Annotated[list[Positive], Field(min_length=1)] = Field(default=[0.01, 0.03, 0.1, 0.3, 1])
    iterations: Count = 4
    points: Count = 5
    singular_values: Annotated[Whole, Field(ge=0)] = 5
    tolerance: Positive | None = None
    timing_limit: NonNegative = 300  # seconds that the plan may spend on timing the model
    data: Annotated[list[str], BeforeValidator(listed)] = Field(default=[])

    @property
    def distinct_sizes(self) -> list[float]:
        return sorted(set(self.sizes))

    @property
    def every(self) -> int:
        """Steps from one time at which the linear models are scored to the next."""
        return longest_interval(self.steps / SCORED_TIMES, self.steps)

    @property
    def stride(self) -> int:
        """Steps from one stored state to the next. They serve only to measure the spread."""
        stride = longest_interval(self.steps / STORED_TIMES, self.steps)
        # A window with no divisor near that stride would store far too many.
        return stride if self.steps // stride <= 2 * STORED_TIMES else self.steps
