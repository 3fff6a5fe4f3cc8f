# Two experiments of our own that go beyond Stappers and Barkmeijer (2012).

study = PLAN.study("extensions", section="extensions")

OUR_OWN = "Our own experiment, not one of the publications."
LONG_RUNS = {
    # Once an iterate has overflowed, all later ones do, so six are enough.
    "published": lambda s: {"method": "relinearized", "iterations": min(s.iterations, 6)},
    "regularized": lambda s: {
        "method": "relinearized",
        "iterations": s.iterations,
        "relaxation": s.alpha,
    },
    "stepwise": lambda s: {"tolerances": sorted(set(s.tolerances), reverse=True)},
}
study.experiment("l96_long_window", model="lorenz96", interval=math.inf, runs=LONG_RUNS)
study.experiment("qg_long_window", model="qg", interval=math.inf, runs=LONG_RUNS)


rule extensions_relinearization:
    """Error against cost, for three ways to relinearize on long windows."""
    input:
        study.figure(
            "extensions_relinearization",
            l96=[indices("l96_long_window", run) for run in LONG_RUNS],
            qg=[indices("qg_long_window", run) for run in LONG_RUNS],
            alphas=lambda config: [s.alpha for _, s in config.extensions],
            note=OUR_OWN,
        ),


# In double precision this is the article's own experiment of section 6.4.
study.experiment(
    "l96_single_roundoff",
    "stappers2012.l96_roundoff",
    model="single_precision",
    interval=1 / DAYS,
    lag=lambda s: s.length,
    runs={"optimal": {}},
)
study.diagnostic(
    "l96_single_roundoff",
    "growth_fit",
    "../stappers2012/growth_fit",
    indices=indices("l96_single_roundoff", "optimal"),
    transient=lambda s: s.transient,
)


rule extensions_precision:
    """Round-off in single and in double precision."""
    input:
        study.figure(
            "extensions_precision",
            double=[indices("l96_roundoff", "optimal"), diagnostic("l96_roundoff", "growth_fit")],
            single=[
                indices("l96_single_roundoff", "optimal"),
                diagnostic("l96_single_roundoff", "growth_fit"),
            ],
            days=DAYS,
            note=OUR_OWN,
        ),
