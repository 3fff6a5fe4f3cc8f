"""The times of the CAPE study's two series, and the analysis that each starts from."""

import math
from datetime import datetime, timedelta

from tlpipe.config.cape import Box, Cape, Summer
from tlpipe.errors import InputError
from tlpipe.inputs.finding import is_remote
from tlpipe.plan import analyses
from tlpipe.plan.paths import resource
from tlpipe.plan.step import Cost, Step

BUILT_IN = datetime(1959, 1, 2)
INTERVAL = timedelta(hours=6)
# The summer's dates only set the sun and the surface. They are the thesis's days, in any year.
SUMMER = datetime(1959, 8, 15)
TIMES_A_JOB = 9
MOST_TIMES = 1500  # a year's worth; more is a whole archive that lacks its start and end


def starts(s: Cape, warnings: list[str]) -> dict[datetime, tuple[Step, float]]:
    """For each time an analysis, and the hours of forecast that lead from it to that time.

    What the user should know of the analyses is added to `warnings`.
    """
    _check_box("cape.box", s.box, s.truncation)
    found = _starts(s, warnings)
    _check_choices(s, list(found))
    return found


def summer(s: Cape) -> Cape:
    """The settings of the simulated summer's model.

    Where the figures do not show it, it serves only the scorecard, and costs no more than usual.
    """
    if s.shows_summer:
        return s
    sizes = "truncation", "levels", "vectors"
    return s.model_copy(update={key: min(getattr(s, key), getattr(Cape(), key)) for key in sizes})


def summer_jobs(s: Cape, warnings: list[str]) -> list[list[int]]:
    """For each job, the places of its times in the summer."""
    if s.summer.box != Summer().box:  # the default holds grid points at any truncation
        _check_box("cape.summer.box", s.summer.box, summer(s).truncation)
    chosen = [key for key in ("box", "case", "periods") if getattr(s, key) != getattr(Cape(), key)]
    if s.shows_summer and chosen:
        warnings.append(
            f"The figures show the summer, but cape.{chosen[0]} is for the analysis alone. The "
            "summer's box is cape.summer.box, and a rule chooses its case and its periods."
        )
    places = list(range(s.summer.times))
    return [places[first : first + TIMES_A_JOB] for first in places[::TIMES_A_JOB]]


def periods(s: Cape) -> list[list[str]]:
    return [[time.isoformat() for time in period] for period in s.periods or []]


def model(s: Cape) -> dict[str, int]:
    return {"truncation": s.truncation, "levels": s.levels}


def built_in(truncation: int) -> Step:
    settings = {"time": BUILT_IN.isoformat(), "truncation": truncation}
    return Step(resource(f"era5_t{truncation}"), "retrieve", "retrieve/era5.py", settings)


def experiment(time: datetime) -> str:
    return f"cape_{time:%Y%m%dT%H%M}"


def state_size(s: Cape) -> float:
    """Relative to that of T42 with 16 levels, which is about 1 MB."""
    return (s.truncation / 42) ** 2 * s.levels / 16


def vectors_cost(s: Cape) -> Cost:
    """That of one time by Lanczos's method."""
    steps = 15 + 4 * s.vectors
    return runs_cost(s, 2 * steps, held=4 * steps)._replace(
        stored=(6 + 2 * s.vectors) * state_size(s)
    )


def summer_cost(s: Cape, times: int, energy_times: int) -> Cost:
    """That of so many times by their matrices, some of which have TE vectors too."""
    box, spacing = s.summer.box, 120 / s.truncation
    columns = (box.north - box.south) * ((box.east - box.west) % 360 or 360) / spacing**2
    lanczos = 2 * (15 + 2 * s.vectors)
    runs = times * (3 + columns + s.vectors) + energy_times * lanczos
    return runs_cost(s, runs, held=max(2 * lanczos, 5 * columns))


def runs_cost(s: Cape, runs: float, held: float = 0) -> Cost:
    """That of so many forecasts or linear runs, while so many states are held.

    The linearized run is kept: its size goes with the grid points times the time steps.
    """
    state, time_steps = state_size(s), max(s.truncation / 42, 0.5)
    padding = 16 * math.ceil(s.levels / 16) / s.levels  # the model takes 16 levels at a time
    size = state * padding * time_steps
    return Cost(10 + runs / 2 * size * time_steps**0.7, 1, 300 + 700 * size + held * state)


def _starts(s: Cape, warnings: list[str]) -> dict[datetime, tuple[Step, float]]:
    if s.analyses is None:
        if s.start or s.end:
            raise InputError(
                "cape.start and cape.end choose among cape.analyses, which is not set. "
                "Set it, or remove them."
            )
        era5 = built_in(s.truncation)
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


def _check_box(key: str, box: Box, truncation: int) -> None:
    spacing = 120 / truncation  # the grid's is never wider
    if box.north - box.south < spacing:
        raise InputError(
            f"{key} runs from {box.south:g} to {box.north:g} degrees north. Put {key}.north "
            f"at least a grid length, {spacing:.1f} degrees, north of {key}.south."
        )
    if (box.east - box.west) % 360 < spacing and box.east - box.west != 360:
        raise InputError(
            f"{key} runs from {box.west:g} to {box.east:g} degrees east. Put {key}.east at "
            f"least a grid length, {spacing:.1f} degrees, east of {key}.west."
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
