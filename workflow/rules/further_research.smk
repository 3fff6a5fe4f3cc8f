# The open questions of section 5.2 of Stappers' thesis. These results are our own.

from tlpipe.plan import cape

study = PLAN.study("further_research", section="further_research", in_all=False)

# Sizes and time steps are fixed, lest a config for `all` be refused on this study's account.
L96_N40 = {"name": "lorenz96", "size": 40, "dt": 0.01}
QG_T21 = {"name": "qg", "truncation": 21, "dt": None, "analysis": None}
QG_T42 = QG_T21 | {"truncation": 42, "hyperdiffusion_days": lambda s: s.hyperdiffusion_days}


# 1. Moist physics, at the time of cape.case or else the first of the series.
# Its four searches take as long as one for thrice the vectors, and keep more of their run.
dry_cost = cape.vectors_cost(
    CONFIG.cape.model_copy(update={"vectors": 3 * CONFIG.further_research.moist_physics.vectors})
)
when = CONFIG.cape.case or min(CAPE_STARTS)
analysis, lead_hours = CAPE_STARTS[when]
study.settings("moist_physics", "further_research.moist_physics")
study.diagnostic(
    "moist_physics",
    "moist_vectors",
    analysis=study.add(analysis),
    surface=resource("qg_t42"),
    lead_hours=lead_hours,
    model=lambda config: {"truncation": config.cape.truncation, "levels": config.cape.levels},
    diffusivity=lambda config: config.cape.diffusivity,
    box=lambda config: config.cape.box.model_dump(),
    condensation_hours=lambda s: s.condensation_hours,
    count=lambda s: s.vectors,
    factors=lambda s: sorted({1.0, *s.twin_factors}),
    seed=CONFIG.seed,
    rests_on=lambda config: (config.cape.analyses, config.cape.case),
    cost=Cost(dry_cost.seconds, scratch=1.5 * dry_cost.scratch),
)


rule further_research_moist:
    """Item 1: how much growth of CAPE the dry linear model misses."""
    input:
        study.figure(
            "further_research_moist",
            vectors=diagnostic("moist_physics", "moist_vectors"),
            note=f"{BEYOND_THESIS} Stand-in for HIRLAM: a global model at T{CONFIG.cape.truncation} "
            f"with {CONFIG.cape.levels} levels, from {when.day} {when:%B %Y %H} UTC.",
        ),


# 2. Singular vectors of largest nonlinear growth.
for name, model in ("l96_largest_growth", L96_N40), ("qg_largest_growth", QG_T21):
    study.experiment(name, model=model, interval=math.inf)
    study.diagnostic(
        name,
        "largest_growth",
        control=control(name),
        norms=lambda s: sorted(set(s.norms)),
        starts=lambda s: s.starts,
        cost=lambda e, s: e.cost(
            800 * s.starts * len(s.norms), len(s.norms), 24 * e.steps / e.members, dense=4
        ),
        by_member=True,
    )


rule further_research_nonlinear:
    """Item 2: growth by amplitude, and the QG pattern at the last norm but one."""
    input:
        study.figure(
            "further_research_nonlinear",
            l96=diagnostic("l96_largest_growth", "largest_growth"),
            qg=diagnostic("qg_largest_growth", "largest_growth"),
            patterns=study.diagnostic(
                "qg_largest_growth",
                "growth_patterns",
                control=control("qg_largest_growth"),
                vectors=diagnostic("qg_largest_growth", "largest_growth"),
                norm=lambda s: sorted(set(s.norms))[-2:][0],
            ),
            land=LAND,
            note=BEYOND_THESIS,
        ),


# 3. A linear model of lower resolution.
study.experiment("qg_resolution", model=QG_T42, interval=math.inf)
study.diagnostic(
    "qg_resolution",
    "coarse_linear_model",
    **pair("qg_resolution"),
    data=resource("qg_t21"),
    iterations=lambda s: s.iterations,
    cost=lambda e, s: e.cost(4 + 4 * s.iterations, 0, (16 + s.iterations) * e.steps / e.members),
    by_member=True,
)


rule further_research_resolution:
    """Item 3: T21 relinearized about T42 runs."""
    input:
        study.figure(
            "further_research_resolution",
            errors=diagnostic("qg_resolution", "coarse_linear_model"),
            note=BEYOND_THESIS,
        ),


# 4. A weak constraint. The control is the background, and the perturbed run is the truth.
WEAK_SOLVERS = {
    "Gauss–Newton": {"name": "Incremental", **INEXACT},
    "Fixed point": {"name": "FixedPoint", **INEXACT},
    "Fixed point, Newton's update": {"name": "FixedPoint", "newton": True, **INEXACT},
}
twin = study.experiment(
    "l96_weak",
    model=L96_N40,
    length=lambda s: max(s.windows),
    interval=math.inf,
    stored_at=lambda s: {"windows": s.windows, "observation_interval": [s.observation_interval]},
    B=lambda s: s.B,
)
study.diagnostic(
    "l96_weak",
    "observations",
    "../thesis/observations",
    truth=perturbed("l96_weak"),
    seed=CONFIG.seed,
    experiment="l96_weak",
    steps=lambda e, s: max(
        (e.observed_steps(w, s.observation_interval) for w in s.windows), key=len
    ),
    spacing=lambda s: s.observation_spacing,
    error=lambda s: s.observation_error,
    by_member=True,
)
WEAK_WINDOWS = [
    study.diagnostic(
        "l96_weak",
        f"window_{n}",
        "weak_twin",
        **pair("l96_weak"),
        observations=diagnostic("l96_weak", "observations"),
        B=lambda s: s.B,
        Q=lambda s: {"error": s.bias, "correlation_length": s.bias_correlation_length},
        bias=lambda s: s.bias,
        steps=n,
        solvers=WEAK_SOLVERS,
        tolerance=1e-6,
        max_runs=lambda s: s.max_runs,
        iterations=lambda s: s.max_runs,
        cost=lambda e, s: e.cost(40 * s.max_runs * n / e.steps, 0, 80 * n, dense=8),
        by_member=True,
    )
    for n in sorted({twin.in_steps(w, "windows") for w in CONFIG.further_research.l96_weak.windows})
]


rule further_research_weak:
    """Item 4: the fixed point beside Gauss-Newton, with a biased model."""
    input:
        study.figure(
            "further_research_weak",
            windows=WEAK_WINDOWS,
            max_runs=lambda config: config.further_research.l96_weak.max_runs,
            note=BEYOND_THESIS,
        ),


# 6. Ensembles. The control is the truth, and is stored at each analysis time.
study.experiment(
    "l96_ensembles",
    model=L96_N40,
    length=lambda s: s.cycles * s.observation_interval + max(s.leads),
    interval=math.inf,
    stored_at=lambda s: {"observation_interval": [s.observation_interval], "leads": s.leads},
)
study.diagnostic(
    "l96_ensembles",
    "ensemble_twin",
    truth=control("l96_ensembles"),
    seed=CONFIG.seed,
    size=lambda s: s.ensemble_size,
    cycles=lambda s: s.cycles,
    interval=lambda e, s: e.in_steps(s.observation_interval, "observation_interval"),
    leads=lambda e, s: sorted({0, *(e.in_steps(lead, "leads") for lead in s.leads)}),
    spacing=lambda s: s.observation_spacing,
    error=lambda s: s.observation_error,
    inflation=lambda s: s.inflation,
    localization=lambda s: s.localization,
    cost=lambda e, s: e.cost(
        20 * s.ensemble_size, s.ensemble_size / 4, 3 * s.ensemble_size * e.model.size
    ),
    by_member=True,
)


rule further_research_ensembles:
    """Item 6: the exact mean increment and impact, beside the usual estimate."""
    input:
        study.figure(
            "further_research_ensembles",
            twin=diagnostic("l96_ensembles", "ensemble_twin"),
            note=BEYOND_THESIS,
        ),


# Remarks 7 to 9 of chapter 4, on more cases like the noisy ones of `extensions_convergence`.
study.experiment(
    "l96_remarks",
    "quadrature.l96_convergence",
    model="lorenz96",
    length=lambda s: max(s.windows),
    interval=math.inf,
    stored_at=lambda s: {"windows": s.windows},
    B=lambda s: s.B,
)
study.diagnostic(
    "l96_remarks",
    "remarks",
    "../thesis/remarks",
    **pair("l96_remarks"),
    observations=study.diagnostic(
        "l96_remarks",
        "observations",
        "../thesis/observations",
        truth=perturbed("l96_remarks"),
        seed=CONFIG.seed,
        experiment="l96_remarks",
        steps=windows,
        spacing=1,
        error=lambda s: s.observation_error,
        by_member=True,
    ),
    B=lambda s: s.B,
    solvers={
        "Merged loops": {"name": "Merged"},
        "Nonlinear run every 5 iterations (remark 8)": {"name": "Merged", "refresh_every": 5},
        "Newest trajectory in the adjoint (remark 9)": {"name": "Merged", "updated_adjoint": True},
        "Exact gradient": {"name": "ExactGradient"},
    },
    tolerance=lambda s: s.tolerance,
    max_runs=lambda s: s.max_runs,
    iterations=lambda s: s.max_runs,
    cost=lambda e, s: e.cost(40 * s.max_runs * sum(s.windows) / e.length, 0, 80 * e.steps, dense=8),
    by_member=True,
)


rule further_research_remarks:
    """Remarks 7 to 9: the analysis error covariance, and two variants of the merged loops."""
    input:
        study.figure(
            "further_research_remarks",
            "../thesis/further_research_remarks",
            remarks=diagnostic("l96_remarks", "remarks"),
            max_runs=lambda config: config.quadrature.l96_convergence.max_runs,
            note=BEYOND_THESIS,
        ),


rule further_research:
    """One figure for each open question, and one for three remarks. They are not part of `all`."""
    input:
        [file for step in study.targets.values() for file in step.files],
