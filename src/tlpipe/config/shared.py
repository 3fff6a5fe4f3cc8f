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


def listed(value: object) -> list[Any]:
    """A single value stands for a list of one."""
    return value if isinstance(value, list) else [value]


class Section(BaseModel):
    # Numbers may come as text: YAML reads 1e-3 so, and Snakemake every nested --config value.
    model_config = ConfigDict(extra="forbid", frozen=True)


class Lorenz96Settings(Section):
    size: Annotated[Whole, Field(ge=4)] = 40
    forcing: Positive = 8.0
    dt: Positive = 0.01
    spin_up: NonNegative = 20.0


class QGSettings(Section):
    truncation: Truncation = 21
    hyperdiffusion_days: Positive = 8.0
    dt: Positive | None = None
    spin_up: NonNegative = 100.0
    analysis: Paths | None = None
    variables: dict[Literal["u", "v"], str] = Field(default_factory=dict)


class Jobs(Section):
    """How the work is cut up. No result depends on it."""

    members: Count | None = None
    segment_seconds: NonNegative = 60.0


class Shared(Section):
    format_version: Annotated[Literal[1], BeforeValidator(_whole)] = 1
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 0
    jobs: Jobs = Jobs()
    lorenz96: Lorenz96Settings = Lorenz96Settings()
    qg: QGSettings = QGSettings()
