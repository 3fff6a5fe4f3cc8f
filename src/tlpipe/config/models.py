"""An entry under `models`. Durations are in steps, since only the model's file knows dt."""

from typing import TYPE_CHECKING, Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from tlpipe.config.adjoints import CYCLES, DIRECTIONS, Perturbation
from tlpipe.config.built_in_models import Parameter
from tlpipe.config.run_kinds import FirstGuess, chosen_runs, kinds_in, runs_section, with_options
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
from tlpipe.errors import InputError

SCORED_TIMES = 100  # about so many times in the window have their indices kept
STORED_TIMES = 10  # and about so many the control's state


def _check_name(name: str) -> str:
    if not (name.isascii() and name.replace("_", "a").isalnum() and len(name) <= 100):
        raise ValueError(
            "Input should be a name of letters and digits and underscores up to 100 long"
        )
    return name


Name = Annotated[str, AfterValidator(_check_name)]

if TYPE_CHECKING:
    ModelRuns = Section
else:
    ModelRuns = runs_section("models")


class ModelEntry(Section):
    file: str
    steps: Annotated[Whole, Field(ge=10, le=MOST_STEPS)] = 500
    spin_up_steps: Annotated[Whole, Field(ge=0, le=MOST_STEPS)] = 1000
    members: Annotated[Whole, Field(ge=2)] = 8
    sizes: Annotated[list[Positive], Field(min_length=1)] = Field(default=[0.01, 0.03, 0.1, 0.3, 1])
    perturbation: Perturbation = Field(default="random", description=DIRECTIONS)
    iterations: Count = 4
    points: Count = 5
    first_guess: FirstGuess = "constant"
    runs: Annotated[ModelRuns, BeforeValidator(with_options)] | None = None
    singular_values: Annotated[Whole, Field(ge=0)] = 5
    tolerance: Positive | None = None
    timing_limit: NonNegative = 300  # seconds that the plan may spend on timing the model
    gpus: Annotated[Whole, Field(ge=0)] = Field(
        default=0, description="The GPUs to ask of a cluster for each job that runs the model."
    )
    parameters: dict[str, Parameter] = Field(
        default={}, description="Values that replace those of these names in the model's file."
    )
    data: Annotated[list[str], BeforeValidator(listed)] = Field(default=[])

    def check(self, name: str) -> None:
        least = {"bred": CYCLES, "climatology": 1}.get(self.perturbation, 0)
        if self.spin_up_steps < least:
            raise InputError(
                f"models.{name}.perturbation is {self.perturbation}, which needs a spin-up. Make "
                f"spin_up_steps {least} or more, and long enough to forget the start."
            )

    def with_runs(self, name: str) -> "ModelEntry":
        """With the options under `runs` in the keys of the same names, which the plan reads."""
        given: dict[str, Any] = {}
        for run, options in chosen_runs("models", name, self.runs or Section()).items():
            offered = kinds_in("models")[run].offered["models"]
            given |= options.model_dump(include=set(offered), exclude_unset=True)
        if twice := [
            k for k in given if k in self.model_fields_set and given[k] != getattr(self, k)
        ]:
            raise InputError(f"models.{name} has {twice[0]} under runs too. Remove one of the two.")
        return self.model_copy(update=given | {"runs": None})

    @property
    def linear_runs(self) -> dict[str, Any]:
        return self.model_dump(include={"iterations", "points", "first_guess"})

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
