"""The settings that all studies share. Defaults are the published values."""

import math
from contextlib import suppress
from datetime import UTC, date, datetime, time
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

MOST_STEPS = 10**9
LARGEST = 10**30  # only so that estimates of the cost do not overflow


def longest_interval(most: float, *steps: int) -> int:
    """The most steps, up to this many, that divide each of the given counts."""
    common = math.gcd(*steps)
    low = [n for n in range(1, math.isqrt(common) + 1) if common % n == 0]
    return max(n for n in [*low, *(common // n for n in low)] if n <= max(1, most + 1e-9))


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("Input should be a number")
    return value


def _whole(value: object) -> object:
    """Also from text such as 1e3."""
    if isinstance(value, str):
        with suppress(ValueError, OverflowError):
            value = int(value) if value.strip().isdecimal() else float(value)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, int) and abs(value) > LARGEST:
        raise ValueError(f"Input should be far less than {LARGEST:.0e}")
    return _not_boolean(value)


def _utc(value: object) -> datetime:
    try:
        when = datetime.fromisoformat(str(value))
    except ValueError:
        raise ValueError("Input should be a time in UTC such as 2007-08-21T18:00") from None
    return when.astimezone(UTC).replace(tzinfo=None) if when.tzinfo else when


def last_moment(value: object) -> object:
    """The end of a period that is given as a date alone is the end of that day."""
    with suppress(ValueError):
        return datetime.combine(date.fromisoformat(str(value)), time(23, 59, 59))
    return value


def _paths(value: object) -> object:
    paths = value if isinstance(value, list) else [value]
    if not paths or not all(isinstance(path, str) and path.strip() for path in paths):
        raise ValueError("Input should be a file or glob or Zarr store or a list of them")
    return paths


Time = Annotated[datetime, BeforeValidator(_utc)]
Paths = Annotated[list[str], BeforeValidator(_paths)]
Whole = Annotated[int, BeforeValidator(_whole)]
Number = Annotated[float, BeforeValidator(_not_boolean), Field(allow_inf_nan=False)]
Count = Annotated[Whole, Field(ge=1)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Positives = Annotated[list[Positive], Field(min_length=1)]
Truncation = Annotated[Literal[21, 42], BeforeValidator(_whole)]

# Keys that mean the same in many sections.
Members = Annotated[Count, Field(description="How many independent cases are run.")]
Length = Annotated[Positive, Field(description="How long each run is.")]
Norm = Annotated[Positive, Field(description="The norm of the random perturbation.")]
Lag = Annotated[Positive, Field(description="The perturbed run is the control, this much later.")]
Iterations = Annotated[Count, Field(description="How often the run is relinearized.")]
Relaxation = Annotated[NonNegative, Field(description="The rate α that damps the iteration.")]
Windows = Annotated[Positives, Field(description="The lengths of the assimilation windows.")]
MostRuns = Annotated[Count, Field(description="The most runs that a solver may take.")]
ObservationError = Annotated[Positive, Field(description="The observations' standard deviation.")]
ObservationInterval = Annotated[Positive, Field(description="The time between observations.")]
ObservationSpacing = Annotated[Count, Field(description="The grid points between observations.")]


def listed(value: object) -> list[Any]:
    """A single value stands for a list of one."""
    return value if isinstance(value, list) else [value]


class Section(BaseModel):
    # Numbers may come as text: YAML reads 1e-3 so, and Snakemake every nested --config value.
    model_config = ConfigDict(extra="forbid", frozen=True)


class Lorenz96Settings(Section):
    size: Annotated[Whole, Field(ge=4)] = Field(
        default=40, description="The number of values N, 4 or more."
    )
    forcing: Positive = Field(default=8.0, description="The forcing F.")
    dt: Positive = Field(default=0.01, description="The time step.")
    spin_up: NonNegative = Field(
        default=20.0, description="How long each member runs before an experiment starts."
    )


class QGSettings(Section):
    truncation: Truncation = Field(
        default=21,
        description="21 or 42. T42 takes about 11 times as long, and stores 4 times as much.",
    )
    hyperdiffusion_days: Positive = Field(
        default=8.0, description="The e-folding time of the smallest scale, in days."
    )
    dt: Positive | None = Field(
        default=None,
        description="The time step in seconds. It is 2400 at T21 and 1200 at T42 if you give none.",
    )
    spin_up: NonNegative = Field(
        default=100.0, description="How long each member runs before an experiment starts, in days."
    )
    analysis: Paths | None = Field(
        default=None,
        description="Your own files, or a Zarr store, whose first time replaces the spin-up.",
    )
    variables: dict[Literal["u", "v"], str] = Field(
        default_factory=dict,
        description="Their names for the winds u and v, if those are not recognised.",
    )


class Jobs(Section):
    """How the work is cut up. No result depends on it."""

    members: Count | None = Field(
        default=None,
        description="The most members in one job. If you give none, only slow or large ensembles "
        "are split.",
    )
    segment_seconds: NonNegative = Field(
        default=60.0, description="How often a long run stores its progress, in seconds."
    )


class Shared(Section):
    format_version: Annotated[Literal[1], BeforeValidator(_whole)] = Field(
        default=1, description="The layout of the config."
    )
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = Field(
        default=0,
        description="With the experiment's name and the member's index, this fixes every random "
        "number.",
    )
    jobs: Jobs = Field(
        default=Jobs(), description="How the work is cut into jobs. No result depends on it."
    )
    lorenz96: Lorenz96Settings = Field(
        default=Lorenz96Settings(),
        description="The Lorenz 96 model. Durations are in time units, of 5 days each.",
    )
    qg: QGSettings = Field(
        default=QGSettings(), description="The quasi-geostrophic model. Durations are in days."
    )
