# Stappers' thesis, chapters 1 and 4: Gaussian quadrature and 4D-Var.
# In a twin experiment the control is the background, and the perturbed run is the observed truth.

study = PLAN.study("thesis", section="quadrature")

SKETCH = "Stand-in: the thesis does not give this sketch's set-up."
BEYOND_THESIS = "Our own experiment, not one of the thesis."
observe = lambda name, **network: study.diagnostic(
    name,
    "observations",
    truth=perturbed(name),
    seed=CONFIG.seed,
    experiment=name,
    by_member=True,
    **network,
)
CYCLE = {
    "steps": lambda e, s: e.observed_steps(s.window, s.observation_interval),
    "spacing": lambda s: s.observation_spacing,
    "error": lambda s: s.observation_error,
}

study.experiment(
    "l63_analysis",
    model="lorenz63",
    length=lambda s: s.window,
    stored_at=lambda s: {"window": [s.window]},
    B=lambda s: s.B,
    runs={"analysis": {"method": "4dvar", "solver": {"name": "Incremental"}}},
)
observe("l63_analysis", **CYCLE)


rule thesis_fig1_1:
    """4D-Var in Lorenz 63."""
    input:
        study.figure(
            "thesis_fig1_1",
            **pair("l63_analysis"),
            observations=diagnostic("l63_analysis", "observations"),
            analysis=linear("l63_analysis", "analysis"),
            forecasts=reforecast("l63_analysis", "analysis"),
            note=SKETCH,
        ),


study.experiment(
    "l63_relinearization",
    model="lorenz63",
    runs={
        "iterated": {
            "method": "relinearized",
            "iterations": lambda s: s.iterations,
            "first_guess": "zero",
        }
    },
)


rule thesis_fig1_2:
    """Relinearization in the phase plane of Lorenz 63."""
    input:
        study.figure(
            "thesis_fig1_2",
            **pair("l63_relinearization"),
            iterated=linear("l63_relinearization", "iterated"),
            note=SKETCH,
        ),


study.experiment(
    "l96_transformed",
    model="transformed",
    runs={"standard": {}, "quadrature": lambda s: {"points": s.points, "per_step": s.per_step}},
)


rule thesis_fig4_1:
    """Each further quadrature point extends the linear regime."""
    input:
        study.figure(
            "thesis_fig4_1",
            standard=indices("l96_transformed", "standard"),
            gauss=indices("l96_transformed", "quadrature"),
        ),


rule thesis_table4_1:
    """The nodes and weights of Gaussian quadrature."""
    input:
        study.table(
            "thesis_table4_1",
            most=5,
        ),


study.claim("gq_standard_regime", indices=indices("l96_transformed", "standard"))
study.claim("gq_one_point_regime", indices=indices("l96_transformed", "quadrature"))
study.claim("gq_gain_per_point", indices=indices("l96_transformed", "quadrature"))
study.claim("gq_five_points", data=indices("l96_transformed", "quadrature"))

UNCHECKED = {"method": "4dvar", "iterations": lambda s: s.iterations, "tolerance": 0}
study.experiment(
    "qg_sensitivity",
    model="qg",
    interval=math.inf,
    runs={
        "fixed": UNCHECKED | {"solver": {"name": "Merged", "relinearize": False}},
        "merged": UNCHECKED | {"solver": {"name": "Merged"}},
        "exact": UNCHECKED | {"solver": {"name": "ExactGradient"}},
    },
)
observe("qg_sensitivity", steps=lambda e: [e.steps], spacing=1, error=0.0)


rule thesis_fig4_2:
    """Where three ways to compute the gradient lead the increment."""
    input:
        study.figure(
            "thesis_fig4_2",
            fixed=indices("qg_sensitivity", "fixed"),
            merged=indices("qg_sensitivity", "merged"),
            exact=indices("qg_sensitivity", "exact"),
            note=lambda config: (
                "Stand-in: two states of our QG model, "
                f"{config.quadrature.qg_sensitivity.lag_hours:g} hours apart, replace the ECMWF "
                "analysis and forecast of May 2011. The thesis's three conclusions hold for our "
                "default of 8 hours, but not all of them for 4 or 24."
            ),
        ),


for claim, first, second in [
    ("var_fixed_stalls", "fixed", "fixed"),
    ("var_merged_beats_fixed", "merged", "fixed"),
    ("var_merged_like_exact", "merged", "exact"),
]:
    study.claim(
        claim, indices=indices("qg_sensitivity", first), other=indices("qg_sensitivity", second)
    )

study.experiment(
    "l96_impact",
    model="lorenz96",
    length=lambda s: max(s.window, *s.leads),
    interval=math.inf,
    stored_at=lambda s: {
        "window": [s.window],
        "observation_interval": [s.observation_interval],
        "leads": s.leads,
    },
    B=lambda s: s.B,
)
study.diagnostic(
    "l96_impact",
    "impact",
    **pair("l96_impact"),
    observations=observe("l96_impact", **CYCLE),
    B=lambda s: s.B,
    outer_loops=lambda s: s.outer_loops,
    steps=lambda e, s: sorted({e.in_steps(lead, "leads") for lead in s.leads}),
    cost=lambda e, s: e.cost(40 * s.outer_loops * len(s.leads), 0, 40 * e.steps, dense=8),
)


rule extensions_impact:
    """How well single observations' impacts add up."""
    input:
        study.figure(
            "extensions_impact",
            impact=diagnostic("l96_impact", "impact"),
            note=BEYOND_THESIS,
        ),


study.claim("var_impact_exact", impact=diagnostic("l96_impact", "impact"), is_mean=False)

# Outer loops gain nothing from an exact solution of a problem that they are about to change.
INEXACT = {"inner_tolerance": 0.1, "inner_iterations": 30}
study.experiment(
    "l96_remark5",
    model="lorenz96",
    length=lambda s: max(s.windows),
    interval=math.inf,
    stored_at=lambda s: {"windows": s.windows},
)
windows = lambda e, s: sorted({e.in_steps(window, "windows") for window in s.windows})
EXACT = study.diagnostic(
    "l96_remark5",
    "remark5",
    **pair("l96_remark5"),
    steps=windows,
    # Here the fixed point needs exact inner loops, and a line search does best with loose ones.
    solvers=lambda s: {
        "Incremental": {"name": "Incremental"},
        "Fixed point": {"name": "FixedPoint"},
        "Fixed point, trust radius": {"name": "FixedPoint", "trust_radius": s.trust_radius},
        "Incremental, line search": {"name": "Incremental", "line_search": True, **INEXACT},
        "Exact gradient": {"name": "ExactGradient"},
    },
    max_runs=lambda s: s.max_runs,
    cost=lambda e, s: e.cost(
        20 * s.max_runs * sum(s.windows) / e.length, 0, 40 * e.steps + 2 * s.max_runs
    ),
    by_member=True,
)


rule thesis_remark5:
    """Where incremental 4D-Var diverges, and the quadrature fixed point does not."""
    input:
        study.figure(
            "thesis_remark5",
            exact=EXACT,
            note="The thesis argues this in words, for the article's sensitivity experiment.",
        ),


study.claim("var_remark5_incremental", exact=EXACT)
study.claim("var_remark5_fixed_point", exact=EXACT)

SOLVERS = {
    "Incremental": {"name": "Incremental", **INEXACT},
    "Fixed point": {"name": "FixedPoint", **INEXACT},
    "Merged loops": {"name": "Merged"},
    "Exact gradient": {"name": "ExactGradient"},
    "Fixed point, Newton's update": {"name": "FixedPoint", "newton": True, **INEXACT},
}
twin = study.experiment(
    "l96_convergence",
    model="lorenz96",
    length=lambda s: max(s.windows),
    interval=math.inf,
    stored_at=lambda s: {"windows": s.windows},
    B=lambda s: s.B,
)
observe("l96_convergence", steps=windows, spacing=1, error=lambda s: s.observation_error)
WINDOWS = [
    study.diagnostic(
        "l96_convergence",
        f"window_{n}",
        "convergence",
        control=control("l96_convergence"),
        observations=diagnostic("l96_convergence", "observations"),
        B=lambda s: s.B,
        step=n,
        solvers=SOLVERS,
        tolerance=lambda s: s.tolerance,
        max_runs=lambda s: s.max_runs,
        iterations=lambda s: s.max_runs,
        cost=lambda e, s: e.cost(10 * s.max_runs * len(SOLVERS) * n / e.steps, 0, 40 * n, dense=8),
        by_member=True,
    )
    for n in windows(twin, CONFIG.quadrature.l96_convergence)
]


rule extensions_convergence:
    """The 4D-Var solvers on windows of growing length, with exact and with noisy observations."""
    input:
        study.figure(
            "extensions_convergence",
            exact=EXACT,
            windows=WINDOWS,
            tolerance=lambda config: config.quadrature.l96_convergence.tolerance,
            max_runs=lambda config: config.quadrature.l96_convergence.max_runs,
            note=BEYOND_THESIS,
        ),
