# Stappers' thesis, chapter 2: CAPE singular vectors. There are two series of times: a real
# analysis with its forecasts, and a simulated summer. `cape.series` says which the figures show.

from tlpipe.plan import cape

study = PLAN.study("cape")

s, OROGRAPHY = CONFIG.cape, resource("qg_t42")
# Section 2.3.3 tries "different values" of humidity's weight. We take the usual one, and a tenth.
HUMIDITY_WEIGHTS = [1.0, 0.1]


# The analysis. Each time is one experiment.

CAPE_STARTS, summaries = cape.starts(s, PLAN.warnings), {}
climate_if_physics = lambda config: CLIMATE if config.cape.physics else None
for when, (analysis, lead_hours) in CAPE_STARTS.items():
    name = cape.experiment(when)
    vectors = study.step(
        diagnostic(name, "vectors"),
        "cape_vectors",
        "cape_vectors.py",
        analysis=study.add(analysis),
        surface=OROGRAPHY,
        climate=climate_if_physics,
        time=when.isoformat(),
        lead_hours=lead_hours,
        model=lambda config: cape.model(config.cape),
        diffusivity=lambda config: config.cape.diffusivity,
        box=lambda config: config.cape.box.model_dump(),
        count=lambda config: config.cape.vectors,
        seed=CONFIG.seed,
        cost=cape.vectors_cost(s),
    )
    summaries[when] = study.step(
        indices(name, "summary"),
        "cape_summary",
        "cape_summary.py",
        vectors=vectors,
        cost=Cost(3, 3 * cape.state_size(s)),
    )

SERIES = study.diagnostic(
    "cape",
    "series",
    summaries=list(summaries.values()),
    rests_on=lambda config: (config.cape.analyses, config.cape.forecasts),
)
CASE = study.diagnostic(
    "cape",
    "case",
    summaries=[summaries[s.case]] if s.case else list(summaries.values()),
    rests_on=lambda config: (config.cape.analyses, config.cape.forecasts, config.cape.case),
)
HUMID = study.diagnostic(
    "cape",
    "humid_vectors",
    case=CASE,
    surface=OROGRAPHY,
    climate=climate_if_physics,
    weights=HUMIDITY_WEIGHTS,
    seed=CONFIG.seed,
    cost=cape.vectors_cost(s)._replace(stored=1),
)


# The summer. It is one experiment, in which a job takes several times.

summer, GROUND = cape.summer(s), {"surface": OROGRAPHY, "climate": CLIMATE}
WEATHER = study.diagnostic(
    "cape_summer",
    "weather",
    "summer_weather",
    analysis=study.add(cape.built_in(summer.truncation)),
    **GROUND,
    model=lambda config: cape.model(cape.summer(config.cape)),
    diffusivity=lambda config: config.cape.diffusivity,
    first=cape.SUMMER.isoformat(),
    hours=cape.INTERVAL.total_seconds() / 3600,
    times=lambda config: config.cape.summer.times,
    spin_up_days=lambda config: config.cape.summer.spin_up_days,
    cost=cape.runs_cost(summer, 4 * s.summer.spin_up_days + s.summer.times)._replace(
        stored=s.summer.times * cape.state_size(summer) / 2
    ),
)
parts = [
    study.step(
        diagnostic("cape_summer", f"times_from_{places[0]}"),
        "cape_vectors",
        "summer_vectors.py",
        weather=WEATHER,
        **GROUND,
        places=places,
        energy_every=lambda config: config.cape.summer.energy_every,
        box=lambda config: config.cape.summer.box.model_dump(),
        count=lambda config: cape.summer(config.cape).vectors,
        weights=HUMIDITY_WEIGHTS,
        seed=CONFIG.seed,
        cost=cape.summer_cost(summer, len(places), math.ceil(len(places) / s.summer.energy_every)),
    )
    for places in cape.summer_jobs(s, PLAN.warnings)
]
SUMMER_SERIES = study.diagnostic("cape_summer", "series", "summer_series", summaries=parts)
SUMMER_CASE = study.diagnostic(
    "cape_summer",
    "case",
    "summer_case",
    series=SUMMER_SERIES,
    weather=WEATHER,
    **GROUND,
    seed=CONFIG.seed,
    cost=cape.summer_cost(summer, 1, 2)._replace(stored=6 * cape.state_size(summer)),
)
TWIN_SCAN = study.diagnostic(
    "cape_summer",
    "twin_scan",
    case=SUMMER_CASE,
    **GROUND,
    factors=[1e-6, 1e-4, 0.01, 0.1, 1.0, 10.0],
    cost=cape.runs_cost(summer, 80),
)
INHIBITION = study.diagnostic(
    "cape_summer",
    "inhibition",
    series=SUMMER_SERIES,
    case=SUMMER_CASE,
    weather=WEATHER,
    **GROUND,
    cost=cape.runs_cost(summer, 12),
)


# The figures.

stand_in = lambda s: (
    f"Stand-in for the thesis's HIRLAM runs: a global model at T{s.truncation} with {s.levels} levels"
)
SUMMER_STAND_IN = f"{stand_in(summer)}. The weather is simulated by that model, and is not that of any real summer."
if s.shows_summer:
    SHOWN_SERIES, SHOWN_CASE, CAPE_STAND_IN = SUMMER_SERIES, SUMMER_CASE, SUMMER_STAND_IN
else:
    SHOWN_SERIES, SHOWN_CASE = SERIES, CASE
    built_in = (
        f"ERA5 (Copernicus) for {cape.BUILT_IN.day} {cape.BUILT_IN:%B %Y} and its own forecasts"
    )
    CAPE_STAND_IN = (
        f"{stand_in(s)}{' and our own physics' * s.physics}, "
        f"started from {'the analyses of cape.analyses' if s.analyses else built_in}."
    )


rule thesis_fig2_1:
    """CAPE in the box, by time."""
    input:
        study.figure(
            "thesis_fig2_1",
            series=SHOWN_SERIES,
            note=CAPE_STAND_IN,
        ),


rule thesis_fig2_2:
    """The singular values, by time."""
    input:
        study.figure(
            "thesis_fig2_2",
            series=SHOWN_SERIES,
            note=CAPE_STAND_IN,
        ),


rule thesis_fig2_3:
    """The leading total-energy vector of the case."""
    input:
        study.figure(
            "thesis_fig2_3",
            case=SHOWN_CASE,
            land=LAND,
            note=CAPE_STAND_IN,
        ),


rule thesis_fig2_4:
    """The leading CAPE vector of the case."""
    input:
        study.figure(
            "thesis_fig2_4",
            case=SHOWN_CASE,
            land=LAND,
            note=CAPE_STAND_IN,
        ),


rule thesis_fig2_5:
    """The SCAPE vector of the case."""
    input:
        study.figure(
            "thesis_fig2_5",
            case=SHOWN_CASE,
            land=LAND,
            note=CAPE_STAND_IN,
        ),


rule thesis_fig2_6:
    """The energy of the total-energy vectors, by level and time."""
    input:
        study.figure(
            "thesis_fig2_6",
            series=SHOWN_SERIES,
            note=CAPE_STAND_IN,
        ),


rule thesis_fig2_7:
    """The energy of the CAPE vectors, by level and time."""
    input:
        study.figure(
            "thesis_fig2_7",
            series=SHOWN_SERIES,
            note=CAPE_STAND_IN,
        ),


rule thesis_fig2_8:
    """The energy of the SCAPE vector, by level and time."""
    input:
        study.figure(
            "thesis_fig2_8",
            series=SHOWN_SERIES,
            note=CAPE_STAND_IN,
        ),


rule thesis_fig2_9:
    """Mean profiles of the evolved SCAPE vector."""
    input:
        study.figure(
            "thesis_fig2_9",
            series=SHOWN_SERIES,
            periods=lambda config: [] if s.shows_summer else cape.periods(config.cape),
            note=CAPE_STAND_IN,
        ),


rule thesis_fig2_10:
    """The twin experiment."""
    input:
        study.figure(
            "thesis_fig2_10",
            case=SHOWN_CASE,
            land=LAND,
            note=CAPE_STAND_IN,
        ),


# What the text describes without a figure. These always show the summer, so they are part of `all`
# only where the other figures do too.
sections = PLAN.study("cape", in_all=s.shows_summer)


rule thesis_section2_3_2:
    """The SCAPE vector's projection on the CAPE vectors."""
    input:
        sections.figure(
            "thesis_section2_3_2",
            series=SUMMER_SERIES,
            case=SUMMER_CASE,
            note=SUMMER_STAND_IN,
        ),


rule thesis_section2_3_3:
    """The CAPE vectors with initial humidity."""
    input:
        sections.figure(
            "thesis_section2_3_3",
            series=SUMMER_SERIES,
            note=SUMMER_STAND_IN,
        ),


rule thesis_section2_4:
    """The twins' linearity, by amplitude."""
    input:
        sections.figure(
            "thesis_section2_4",
            scan=TWIN_SCAN,
            note=SUMMER_STAND_IN,
        ),


rule thesis_section2_5:
    """The norm of CAPE less inhibition."""
    input:
        sections.figure(
            "thesis_section2_5",
            inhibition=INHIBITION,
            note=SUMMER_STAND_IN,
        ),


# The claims. Each is scored on one series, whichever the figures show. Its note gives the value on
# the series that is `beside` it.

for claim in [
    *("sv_te_temperature", "sv_cape_temperature", "sv_scape_temperature"),
    *("sv_te_level", "sv_te_evolved_level", "sv_cape_level", "sv_humidity_level"),
    *("sv_cape_effect", "sv_scape_humidity_level"),
    *("sv_te_kinetic", "sv_scape_warmer", "sv_set_humidity"),
]:
    study.claim(claim, series=SERIES, beside=SUMMER_SERIES, is_mean=False)
for claim in "sv_twin_correlation", "sv_twin_wind", "sv_humidity_dominant":
    study.claim(claim, case=CASE, beside=SUMMER_CASE, is_mean=False)
study.claim("sv_humid_structure", humid=HUMID, beside=SUMMER_CASE, is_mean=False)
study.claim("sv_event_day", series=SERIES, is_mean=False)

# Without the physics, the analysis has no weather to set beside the summer's.
if_physics = lambda file: {"beside": file} if s.physics else {}
for claim in [
    *("sv_daily_cycle", "sv_low_starts", "sv_follow_cape", "sv_episode", "sv_te_flat"),
    *("sv_scape_higher", "sv_parcel"),
]:
    study.claim(claim, series=SUMMER_SERIES, **if_physics(SERIES), is_mean=False)
study.claim("sv_projection", case=SUMMER_CASE, **if_physics(CASE), is_mean=False)
