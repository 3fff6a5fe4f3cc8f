# Stappers' thesis, chapter 2: CAPE singular vectors. Each analysis time is one experiment.

from tlpipe.plan import cape

study = PLAN.study("cape")

s, summaries = CONFIG.cape, {}
CAPE_STARTS = cape.starts(s, PLAN.warnings)
for when, (analysis, lead_hours) in CAPE_STARTS.items():
    name = cape.experiment(when)
    vectors = study.step(
        diagnostic(name, "vectors"),
        "cape_vectors",
        "cape_vectors.py",
        analysis=study.add(analysis),
        surface=resource("qg_t42"),
        time=when.isoformat(),
        lead_hours=lead_hours,
        model=lambda config: {"truncation": config.cape.truncation, "levels": config.cape.levels},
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

built_in = f"ERA5 (Copernicus) for {cape.BUILT_IN.day} {cape.BUILT_IN:%B %Y} and its own forecasts"
CAPE_STAND_IN = (
    f"Stand-in for the thesis's HIRLAM runs: a global model at T{s.truncation} with {s.levels} "
    f"levels, started from {'the analyses of cape.analyses' if s.analyses else built_in}."
)


rule thesis_fig2_1:
    """CAPE in the box, by time."""
    input:
        study.figure(
            "thesis_fig2_1",
            series=SERIES,
            note=CAPE_STAND_IN,
        ),


rule thesis_fig2_2:
    """The singular values, by time."""
    input:
        study.figure(
            "thesis_fig2_2",
            series=SERIES,
            note=CAPE_STAND_IN,
        ),


rule thesis_fig2_3:
    """The leading total-energy vector of the case."""
    input:
        study.figure(
            "thesis_fig2_3",
            case=CASE,
            land=LAND,
            note=CAPE_STAND_IN,
        ),


rule thesis_fig2_4:
    """The leading CAPE vector of the case."""
    input:
        study.figure(
            "thesis_fig2_4",
            case=CASE,
            land=LAND,
            note=CAPE_STAND_IN,
        ),


rule thesis_fig2_5:
    """The SCAPE vector of the case."""
    input:
        study.figure(
            "thesis_fig2_5",
            case=CASE,
            land=LAND,
            note=CAPE_STAND_IN,
        ),


rule thesis_fig2_6:
    """The energy of the total-energy vectors, by level and time."""
    input:
        study.figure(
            "thesis_fig2_6",
            series=SERIES,
            note=CAPE_STAND_IN,
        ),


rule thesis_fig2_7:
    """The energy of the CAPE vectors, by level and time."""
    input:
        study.figure(
            "thesis_fig2_7",
            series=SERIES,
            note=CAPE_STAND_IN,
        ),


rule thesis_fig2_8:
    """The energy of the SCAPE vector, by level and time."""
    input:
        study.figure(
            "thesis_fig2_8",
            series=SERIES,
            note=CAPE_STAND_IN,
        ),


rule thesis_fig2_9:
    """Mean profiles of the evolved SCAPE vector."""
    input:
        study.figure(
            "thesis_fig2_9",
            series=SERIES,
            periods=lambda config: [[t.isoformat() for t in p] for p in config.cape.periods or []],
            note=CAPE_STAND_IN,
        ),


rule thesis_fig2_10:
    """The twin experiment."""
    input:
        study.figure(
            "thesis_fig2_10",
            case=CASE,
            land=LAND,
            note=CAPE_STAND_IN,
        ),


for claim in [
    *("sv_te_temperature", "sv_cape_temperature", "sv_scape_temperature"),
    *("sv_te_level", "sv_te_evolved_level", "sv_cape_level", "sv_humidity_level"),
    *("sv_cape_effect", "sv_event_day", "sv_scape_humidity_level"),
]:
    study.claim(claim, series=SERIES, is_mean=False)
for claim in "sv_twin_correlation", "sv_twin_wind", "sv_humidity_dominant":
    study.claim(claim, case=CASE, is_mean=False)

# Section 2.3.3 tries "different values" of the weight. We take the usual one, and a tenth of it.
HUMID = study.diagnostic(
    "cape",
    "humid_vectors",
    case=CASE,
    surface=resource("qg_t42"),
    weights=[1.0, 0.1],
    seed=CONFIG.seed,
    cost=cape.vectors_cost(s)._replace(stored=1),
)
study.claim("sv_humid_structure", humid=HUMID, is_mean=False)
