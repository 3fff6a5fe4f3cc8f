"""One experiment for each analysis time, and the figures and claims that rest on the series."""

from dataclasses import replace
from datetime import datetime, timedelta
from importlib.util import find_spec
from typing import Any

from tlpipe.errors import InputError
from tlpipe.studies import analyses
from tlpipe.studies.cape.settings import Cape
from tlpipe.studies.costs import Cost
from tlpipe.studies.experiment import LAND_MASK, RESOURCES, qg_inputs
from tlpipe.studies.settings import Shared
from tlpipe.studies.study import Study
from tlpipe.studies.task import Task

BUILT_IN = datetime(1959, 1, 2)
INTERVAL = timedelta(hours=6)
MOST_TIMES = 1500  # a year's worth; more is a whole archive that lacks its start and end
NO_JAX = (
    "Thesis chapter 2 is left out, because it needs JAX and dinosaur. "
    "Install tlpipe with its `cape` extra."
)


def cape(config: Shared, s: Cape) -> Study:
    _check_box(s)
    starts = _starts(s)
    summaries = {time: _summary(config, s, time, *start) for time, start in starts.items()}
    _check_choices(s, list(summaries))
    series = _gathered("series", list(summaries.values()))
    case = _gathered("case", [summaries[s.case]] if s.case else list(summaries.values()))

    study = Study(lacks="" if find_spec("dinosaur") else NO_JAX)
    origin = "the analyses of cape.analyses"
    if s.analyses is None:
        origin = f"ERA5 (Copernicus) for {BUILT_IN.day} {BUILT_IN:%B %Y} and its own forecasts"
    note = (
        f"Stand-in for the thesis's HIRLAM runs: a global model at T{s.truncation} with {s.levels} "
        f"levels, started from {origin}."
    )

    def figure(number: int, function: str, **arguments: Any) -> None:
        study.figure(f"thesis_fig2_{number}", f"cape.{function}", note, **arguments)

    figure(1, "series.box_cape", series=series)
    figure(2, "series.singular_values", series=series)
    for i, norm in enumerate(["TE", "CAPE", "SCAPE"]):
        figure(3 + i, "maps.structure", case=case, land=LAND_MASK, norm=norm)
        figure(6 + i, "profiles.energy", series=series, norm=norm)
        share = f"sv_{norm.lower()}_temperature"
        study.claim(share, "cape.temperature_share", False, series=series, norm=norm)
    periods = [[time.isoformat() for time in period] for period in s.periods or []]
    figure(9, "profiles.means", series=series, periods=periods)
    figure(10, "maps.twins", case=case, land=LAND_MASK)

    for claim, norm, form, lead_time in [
        ("sv_te_level", "TE", "temperature", 0),
        ("sv_te_evolved_level", "TE", "kinetic", -1),
        ("sv_cape_level", "CAPE", "temperature", 0),
        ("sv_humidity_level", "CAPE", "humidity", -1),
    ]:
        study.claim(claim, "cape.peak", False, series=series, norm=norm, form=form, at=lead_time)
    study.claim("sv_cape_effect", "cape.effect", False, series=series)
    study.claim("sv_twin_correlation", "cape.twin_correlation", False, case=case)
    study.claim("sv_event_day", "cape.event_day", False, series=series)
    return study


def _starts(s: Cape) -> dict[datetime, tuple[Task, float]]:
    """For each time an analysis, and the hours of forecast that lead from it to that time."""
    if s.analyses is None:
        if s.start or s.end:
            raise InputError(
                "cape.start and cape.end choose among cape.analyses, which is not set. "
                "Set it, or remove them."
            )
        era5 = Task(
            f"{RESOURCES}/era5_t{s.truncation}.nc",
            "tlpipe.data.era5.era5",
            {"folder": RESOURCES, "time": BUILT_IN.isoformat(), "truncation": s.truncation},
        )
        leads = (i * INTERVAL for i in range(s.forecasts + 1))
        return {BUILT_IN + lead: (era5, lead / timedelta(hours=1)) for lead in leads}

    start, end = s.start or datetime.min, s.end or datetime.max
    if end < start:
        raise InputError(f"cape.end is {end}, which is before cape.start. Make it later.")
    found: dict[datetime, analyses.Sources]
    if all(map(analyses.is_remote, s.analyses)):
        if not (s.start and s.end):
            raise InputError("cape.analyses is a remote store. Set cape.start and cape.end too.")
        times = (start + i * INTERVAL for i in range((end - start) // INTERVAL + 1))
        found = {time: dict.fromkeys(s.analyses) for time in times}
    else:
        found = analyses.catalogue("cape.analyses", s.analyses)
    chosen = sorted(time for time in found if start <= time <= end)
    if not 0 < len(chosen) <= MOST_TIMES:
        raise InputError(
            f"cape.analyses runs from {min(found)} to {max(found)}, and {len(chosen)} of its times "
            f"are chosen. Choose 1 to {MOST_TIMES} with cape.start and cape.end."
        )
    return {
        t: (analyses.reading(f"{RESOURCES}/{_name(t)}.nc", found[t], t, s.truncation), 0)
        for t in chosen
    }


def _summary(config: Shared, s: Cape, time: datetime, analysis: Task, lead_hours: float) -> Task:
    vectors = _task(
        f"{_name(time)}/diagnostics/vectors",
        "vectors.vectors",
        analysis=analysis,
        surface=qg_inputs(42),
        time=time.isoformat(),
        lead_hours=lead_hours,
        model={"truncation": s.truncation, "levels": s.levels},
        box=s.box.model_dump(),
        count=s.vectors,
        seed=config.seed,
    )
    # The linearized run is kept: its size goes with the grid points times the time steps.
    state, time_steps = (s.truncation / 42) ** 2 * s.levels / 16, max(s.truncation / 42, 0.5)
    size, runs = state * time_steps, 15 + 4 * s.vectors
    cost = Cost(20 + 2 * runs * size * time_steps**0.7, (6 + 2 * s.vectors) * state)
    vectors = replace(vectors, cost=cost._replace(scratch=300 + 700 * size + 4 * runs * state))
    summary = _task(f"{_name(time)}/indices/summary", "summary.summary", vectors=vectors)
    return replace(summary, cost=Cost(3, 3 * state))


def _gathered(name: str, summaries: list[Task]) -> Task:
    return _task(f"cape/diagnostics/{name}", f"series.{name}", summaries=summaries)


def _task(name: str, function: str, /, **arguments: Any) -> Task:
    return Task(f"results/experiments/{name}.nc", f"tlpipe.stages.cape.{function}", arguments)


def _name(time: datetime) -> str:
    return f"cape_{time:%Y%m%dT%H%M}"


def _check_box(s: Cape) -> None:
    box, spacing = s.box, 120 / s.truncation  # no less than that of the grid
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
