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
    file: str = Field(
        description="The model's Python file: a path from the working directory, or an absolute "
        "one."
    )
    steps: Annotated[Whole, Field(ge=10, le=MOST_STEPS)] = Field(
        default=500,
        description="The length of the window in time steps, 10 or more. Make it several times as "
        "long as errors take to double.",
    )
    spin_up_steps: Annotated[Whole, Field(ge=0, le=MOST_STEPS)] = Field(
        default=1000,
        description="The time steps that the model runs before the window, to forget its initial "
        "state.",
    )
    members: Annotated[Whole, Field(ge=2)] = Field(
        default=8,
        description="The number of starts that are averaged, 2 or more. Each has its own "
        "direction of perturbation, which it keeps for every size.",
    )
    sizes: Annotated[list[Positive], Field(min_length=1)] = Field(
        default=[0.01, 0.03, 0.1, 0.3, 1],
        description="The norms of the perturbations, as shares of the spread of the model's "
        "states. A size of 1 is as large as the model's own variability.",
    )
    perturbation: Perturbation = Field(default="random", description=DIRECTIONS)
    iterations: Count = Field(default=4, description="The number of iterations of relinearization.")
    points: Count = Field(
        default=5,
        description="The most points of quadrature. Each number of points up to this one is tried.",
    )
    first_guess: FirstGuess = Field(
        default="constant",
        description="The increment that the first iteration of relinearization assumes: "
        "`constant`, the initial perturbation at all times, or `zero`.",
    )
    runs: Annotated[ModelRuns, BeforeValidator(with_options)] | None = Field(
        default=None,
        description="Another way to give `iterations`, `first_guess` and `points`: under their "
        "kinds of run, as an experiment does. All four kinds of run are always made.",
    )
    singular_values: Annotated[Whole, Field(ge=0)] = Field(
        default=5, description="How many of the leading singular values to find. 0 skips them."
    )
    tolerance: Positive | None = Field(
        default=None,
        description="The relative error to allow in derivatives that are approximate on purpose. "
        "By default they must be exact.",
    )
    timing_limit: NonNegative = Field(
        default=300,
        description="The most seconds that planning may spend on timing the model. With 0, "
        "planning never runs the file.",
    )
    gpus: Annotated[Whole, Field(ge=0)] = Field(
        default=0, description="The GPUs to ask of a cluster for each job that runs the model."
    )
    parameters: dict[str, Parameter] = Field(
        default={}, description="Values that replace those of these names in the model's file."
    )
    data: Annotated[list[str], BeforeValidator(listed)] = Field(
        default=[],
        description="The files, folders or globs that the model reads. A change in one recomputes "
        "the model's results.",
    )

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
