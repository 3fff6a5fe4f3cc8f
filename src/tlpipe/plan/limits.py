"""Requests that no cluster would finish are refused before any job starts."""

from typing import NoReturn

from tlpipe.errors import InputError
from tlpipe.plan.job import Job
from tlpipe.plan.step import Step

YEAR, GB, TB = 365 * 86400, 1e3, 1e6  # in seconds and MB
MOST_YEARS, MOST_TB, MOST_GB, MOST_JOBS = 1, 10, 500, 20_000


def check_work(steps: list[Step]) -> None:
    if _years(steps) > MOST_YEARS:
        _refuse(steps, max(steps, key=lambda t: t.seconds), f"{MOST_YEARS} year of CPU time")
    if _terabytes(steps) > MOST_TB:
        _refuse(steps, max(steps, key=lambda t: t.cost.stored), f"{MOST_TB} TB of disk")


def check_memory(jobs: list[Job]) -> None:
    largest = max(jobs, key=Job.megabytes)
    if (needed := largest.megabytes() / GB) > MOST_GB:
        raise InputError(
            f"{largest.step.output} would need about {needed:.3g} GB of memory in one job, and the "
            f"limit is {MOST_GB} GB. Lower the members, length or size of that experiment."
        )


def check_count(jobs: int) -> None:
    if jobs > MOST_JOBS:
        raise InputError(
            f"This would need {jobs} jobs, and the limit is {MOST_JOBS}. Raise jobs.members, or "
            "make the experiments smaller."
        )


def check_program(key: str, commands: int, minutes: int) -> None:
    """Refuse the entry with this key if it runs too many commands, or they may take too long."""
    fewer = "fewer members, sizes, iterations, points, restarts or vectors"
    if commands > MOST_JOBS:
        raise InputError(
            f"{key} would run about {commands:.6g} commands, and the limit is {MOST_JOBS}. Ask for "
            f"{fewer}."
        )
    if (years := 60 * minutes / YEAR) > MOST_YEARS:
        raise InputError(
            f"The commands of {key} may take {years:.3g} years by their `runtime`, and the limit "
            f"is {MOST_YEARS} year. Give a lower runtime, in minutes, or ask for {fewer}."
        )


def _years(steps: list[Step]) -> float:
    return sum(step.seconds for step in steps) / YEAR


def _terabytes(steps: list[Step]) -> float:
    return sum(step.cost.stored for step in steps) / TB


def _refuse(steps: list[Step], largest: Step, limit: str) -> NoReturn:
    raise InputError(
        f"This would need about {_years(steps):.3g} years of CPU time and {_terabytes(steps):.3g} "
        f"TB of disk, and the limit is {limit}. The largest share is for {largest.output}. Lower "
        "the members, length or size of that experiment."
    )
