"""The times of the CAPE study, and the analysis that each starts from."""

import math
from datetime import datetime, timedelta

from tlpipe.config.cape import Cape
from tlpipe.errors import InputError
from tlpipe.inputs.finding import is_remote
from tlpipe.plan import analyses
from tlpipe.plan.paths import resource
from tlpipe.plan.step import Cost, Step

BUILT_IN = datetime(1959, 1, 2)
INTERVAL = timedelta(hours=6)
MOST_TIMES = 1500  # a year's worth; more is a whole archive that lacks its start and end


def starts(s: Cape, warnings: list[str]) -> dict[datetime, tuple[Step, float]]:
    """For each time an analysis, and the hours of forecast that lead from it to that time.

    What the user should know of the analyses is added to `warnings`.
    """
    _check_box(s)
    found = _starts(s, warnings)
    _check_choices(s, list(found))
    return found


def experiment(time: datetime) -> str:
    return f"cape_{time:%Y%m%dT%H%M}"


def state_size(s: Cape) -> float:
    """Relative to that of T42 with 16 levels, which is about 1 MB."""
    return (s.truncation / 42) ** 2 * s.levels / 16


def vectors_cost(s: Cape) -> Cost:
    """The linearized run is kept: its size goes with the grid points times the time steps."""
    state, time_steps = state_size(s), max(s.truncation / 42, 0.5)
    padding = 16 * math.ceil(s.levels / 16) / s.levels  # the model takes 16 levels at a time
    size, runs = state * padding * time_steps, 15 + 4 * s.vectors
    seconds = 10 + runs * size * time_steps**0.7
    return Cost(seconds, (6 + 2 * s.vectors) * state, 300 + 700 * size + 4 * runs * state)


def _starts(s: Cape, warnings: list[str]) -> dict[datetime, tuple[Step, float]]:
    if s.analyses is None:
        if s.start or s.end:
            raise InputError(
                "cape.start and cape.end choose among cape.analyses, which is not set. "
                "Set it, or remove them."
            )
        settings = {"time": BUILT_IN.isoformat(), "truncation": s.truncation}
        era5 = Step(resource(f"era5_t{s.truncation}"), "retrieve", "retrieve/era5.py", settings)
        leads = (i * INTERVAL for i in range(s.forecasts + 1))
        return {BUILT_IN + lead: (era5, lead / timedelta(hours=1)) for lead in leads}

    start, end = s.start or datetime.min, s.end or datetime.max
    if end < start:
        raise InputError(f"cape.end is {end}, which is before cape.start. Make it later.")
    catalogue = None
    if all(map(is_remote, s.analyses)):
        if not (s.start and s.end):
            raise InputError("cape.analyses is a remote store. Set cape.start and cape.end too.")
        found = [start + i * INTERVAL for i in range((end - start) // INTERVAL + 1)]
    else:
        catalogue = analyses.Catalogue("cape.analyses", s.analyses, s.variables)
        found = catalogue.times
        warnings += catalogue.warnings
    chosen = [time for time in found if start <= time <= end]
    if not 0 < len(chosen) <= MOST_TIMES:
        raise InputError(
            f"cape.analyses runs from {min(found)} to {max(found)}, and {len(chosen)} of its times "
            f"are chosen. Choose 1 to {MOST_TIMES} with cape.start and cape.end."
        )
    sources = {t: catalogue.sources(t) if catalogue else dict.fromkeys(s.analyses) for t in chosen}
    return {
        t: (analyses.reading(resource(experiment(t)), sources[t], t, s.truncation, s.variables), 0)
        for t in chosen
    }


def _check_box(s: Cape) -> None:
    box, spacing = s.box, 120 / s.truncation  # the grid's is never wider
    if box.north - box.south < spacing:
        raise InputError(
            f"cape.box runs from {box.south:g} to {box.north:g} degrees north. Put cape.box.north "
            f"at least a grid length, {spacing:.1f} degrees, north of cape.box.south."
        )
    if (box.east - box.west) % 360 < spacing and box.east - box.west != 360:
        raise InputError(
            f"cape.box runs from {box.west:g} to {box.east:g} degrees east. Put cape.box.east at "
            f"least a grid length, {spacing:.1f} degrees, east of cape.box.west."
        )


def _check_choices(s: Cape, times: list[datetime]) -> None:
    span = f"one of the times from {times[0]} to {times[-1]}"
    if s.case and s.case not in times:
        raise InputError(f"cape.case is {s.case}, which has no analysis. Make it {span}, or null.")
    for first, last in s.periods or []:
        if not any(first <= time <= last for time in times):
            raise InputError(
                f"cape.periods has {first} to {last}, which holds no analysis. Make each period "
                f"hold {span}, or make cape.periods null."
            )
