# Stappers and Barkmeijer (2012): optimal linearization trajectories.
# An experiment takes its members, length, and norm or lag from its section `s` of the config.

from tlpipe.config.shared import longest_interval

study = PLAN.study("stappers2012", section="stappers2012")

DAYS = 5.0  # in a time unit of Lorenz 96
QG_STAND_IN = lambda config: (
    f"Stand-in for the article's unpublished QG set-up: T{config.qg.truncation}, pyshqg's "
    f"forcing, hyperdiffusion time {config.qg.hyperdiffusion_days:g} days."
)
ITERATED = {"method": "relinearized", "iterations": lambda s: s.iterations}

# Sections 6.2 and 6.3: the iteration converges, forward and backward.

study.experiment(
    "qg_maps",
    model="qg",
    # No function, since only the first member is drawn and more of them modify nothing.
    members=CONFIG.stappers2012.qg_maps.members,
    interval=1,
    runs={"standard": {}, "iterated": ITERATED},
)
study.diagnostic(
    "qg_maps",
    "streamfunction",
    **pair("qg_maps"),
    standard=linear("qg_maps", "standard"),
    iterated=linear("qg_maps", "iterated"),
)


rule stappers2012_fig1:
    """The true and the estimated increments in the QG model."""
    input:
        study.figure(
            "stappers2012_fig1",
            maps=diagnostic("qg_maps", "streamfunction"),
            land=LAND,
            standard=indices("qg_maps", "standard"),
            iterated=indices("qg_maps", "iterated"),
            note=QG_STAND_IN,
        ),


# The article shows one pair of runs, so we compare it with the spread of many, from one long run.
study.experiment(
    "qg_pairs",
    model="qg",
    members=1,
    length=lambda s: s.lag + (s.members - 1) * s.spacing,
    interval=lambda s: s.spacing,
    stored_at=lambda s: {"spacing": [s.spacing], "lag": [s.lag]},
)
PAIRS = study.diagnostic(
    "qg_pairs",
    "pairs",
    control=control("qg_pairs"),
    lag_steps=lambda e, s: e.multiple(s.lag, "lag", s.spacing, "spacing"),
    steps=lambda e, s: e.in_steps(s.length, "length"),
    every=lambda e, s: longest_interval(0.25 / e.model.step, e.in_steps(s.length, "length")),
    iterations=lambda s: s.iterations,
    cost=lambda e, s: e.cost(
        (1 + LINEAR) * (2 + s.iterations) * s.members * s.length / e.length, states=5000
    ),
)
for k in "standard", 1, 2, 3, 4:
    study.claim(f"qg_similarity_{k}", pairs=PAIRS)
study.claim("qg_similarities_together", pairs=PAIRS)
study.claim("qg_uncorrelated_regime", indices=PAIRS)

study.experiment(
    "qg_forward", model="qg", interval=1 / 12, runs={"standard": {}, "iterated": ITERATED}
)


rule stappers2012_fig2:
    """Relinearization in the QG model."""
    input:
        study.figure(
            "stappers2012_fig2",
            standard=indices("qg_forward", "standard"),
            iterated=indices("qg_forward", "iterated"),
            note=QG_STAND_IN,
        ),


study.claim("qg_tl_regime", indices=indices("qg_forward", "standard"))
study.claim("qg_gain_per_iteration", indices=indices("qg_forward", "iterated"))

FORWARD = study.experiment(
    "l96_forward", model="lorenz96", runs={"standard": {}, "iterated": ITERATED}
)


rule stappers2012_fig3:
    """Relinearization in Lorenz 96."""
    input:
        study.figure(
            "stappers2012_fig3",
            standard=indices("l96_forward", "standard"),
            iterated=indices("l96_forward", "iterated"),
        ),


study.claim("l96_tl_regime", indices=indices("l96_forward", "standard"))
study.claim("l96_first_iteration_regime", indices=indices("l96_forward", "iterated"))
study.claim("l96_second_iteration", indices=indices("l96_forward", "iterated"))
study.claim("l96_fourth_iteration", data=indices("l96_forward", "iterated"))

INVERSE = study.experiment(
    "l96_inverse",
    model="lorenz96",
    runs={"standard": {"inverse": True}, "iterated": ITERATED | {"inverse": True}},
)


rule stappers2012_fig4:
    """The inverse model and its iterations, and nonlinear runs from their estimates."""
    input:
        study.figure(
            "stappers2012_fig4",
            standard=indices("l96_inverse", "standard"),
            iterated=indices("l96_inverse", "iterated"),
            from_standard=indices("l96_inverse", "from_standard"),
            from_iterated=indices("l96_inverse", "from_iterated"),
        ),


study.claim("l96_inverse_first", data=indices("l96_inverse", "iterated"))
study.claim("l96_inverse_fourth", data=indices("l96_inverse", "iterated"))
study.claim("l96_inverse_regime", indices=indices("l96_inverse", "standard"))
study.claim(
    "l96_inverse_gain",
    standard=indices("l96_inverse", "standard"),
    iterated=indices("l96_inverse", "iterated"),
)

study.experiment("l96_round_trip", model="lorenz96", runs={"standard": {"round_trip": True}})
study.claim("l96_inverse_angle", data=indices("l96_round_trip", "standard"))
study.claim("l96_inverse_norm", indices=indices("l96_round_trip", "standard"))

# Section 6.4: about the mean of two runs, the TL model's only error is round-off.
# The perturbed run starts where the control run ends.

for short, model, days in ("qg", "qg", 1), ("l96", "lorenz96", DAYS):
    name = f"{short}_roundoff"
    study.experiment(
        name, model=model, interval=1 / days, lag=lambda s: s.length, runs={"optimal": {}}
    )
    study.diagnostic(
        name,
        "growth_fit",
        indices=indices(name, "optimal"),
        transient=lambda e, s: e.transient(s.transient),
    )
    study.diagnostic(
        name,
        "lyapunov",
        control=control(name),
        seed=CONFIG.seed,
        experiment=name,
        transient=lambda s: s.transient,
        cost=lambda e: e.cost(1 + LINEAR),
        by_member=True,
    )
    study.claim(f"{short}_roundoff_rate", data=diagnostic(name, "growth_fit"))
    study.claim(f"{short}_roundoff_intercept", fit=diagnostic(name, "growth_fit"))
    study.claim(f"{short}_horizon", data=diagnostic(name, "growth_fit"))


rule stappers2012_fig5:
    """The growth of round-off in the QG model."""
    input:
        study.figure(
            "stappers2012_fig5",
            indices=indices("qg_roundoff", "optimal"),
            fit=diagnostic("qg_roundoff", "growth_fit"),
            note=QG_STAND_IN,
        ),


study.claim("qg_lyapunov", data=diagnostic("qg_roundoff", "lyapunov"))
study.claim("l96_doubling_time", lyapunov=diagnostic("l96_roundoff", "lyapunov"))
study.claim(
    "qg_error_angle",
    indices=indices("qg_roundoff", "optimal"),
    start=lambda config: config.stappers2012.qg_roundoff.transient,
)

# Section 7: regularization, and terms of higher degree.

study.experiment("l96_propagator", model="lorenz96", interval=0.02)
study.diagnostic(
    "l96_propagator",
    "propagator",
    control=control("l96_propagator"),
    cost=lambda e: e.cost(LINEAR * e.model.size * (1 + e.model.size / 200), 1, 10 * e.model.size),
    by_member=True,
)


rule stappers2012_fig6:
    """The damping that the iteration needs."""
    input:
        study.figure(
            "stappers2012_fig6",
            propagator=diagnostic("l96_propagator", "propagator"),
        ),


study.claim("l96_inverse_growth", values=diagnostic("l96_propagator", "propagator"))

study.experiment(
    "l96_regularized",
    model="lorenz96",
    runs={
        "plain": ITERATED | {"first_guess": "zero"},
        "regularized": ITERATED | {"first_guess": "zero", "relaxation": lambda s: s.alpha},
    },
)
study.diagnostic(
    "l96_regularized",
    "final_errors",
    **pair("l96_regularized"),
    iterations=lambda s: s.continued_to,
    relaxation=lambda s: s.alpha,
    cost=lambda e, s: e.cost((1 + LINEAR) * s.continued_to, states=10 * s.continued_to),
    by_member=True,
)


rule stappers2012_fig7:
    """The iterates with and without damping."""
    input:
        study.figure(
            "stappers2012_fig7",
            plain=indices("l96_regularized", "plain"),
            regularized=indices("l96_regularized", "regularized"),
            continued=diagnostic("l96_regularized", "final_errors"),
            alpha=lambda config: config.stappers2012.l96_regularized.alpha,
        ),


study.claim(
    "l96_regularized_decay", indices=indices("l96_regularized", "regularized"), is_mean=False
)

ALPHAS = CONFIG.stappers2012.l96_trilinear.alphas
for alpha in dict.fromkeys([*ALPHAS, 0.0, 0.2]):
    study.experiment(
        f"l96_trilinear_{alpha}",
        "stappers2012.l96_trilinear",
        model={"name": "trilinear", "alpha": alpha},
        runs={"optimal": {}},
    )


rule stappers2012_fig8:
    """The error that a cubic term leaves."""
    input:
        study.figure(
            "stappers2012_fig8",
            indices=[indices(f"l96_trilinear_{alpha}", "optimal") for alpha in ALPHAS],
            alphas=lambda config: config.stappers2012.l96_trilinear.alphas,
        ),


study.claim("l96_bilinear_error", data=indices("l96_trilinear_0.0", "optimal"))
study.claim("l96_trilinear_error", data=indices("l96_trilinear_0.2", "optimal"))

# The appendices: the size and place of the attractors, from one long run each.

for name, model, interval in ("qg_climate", "qg", 0.25), ("l96_climate", "lorenz96", 0.01):
    study.experiment(
        name,
        model=model,
        length=lambda s: s.length + s.max_lag,
        interval=interval,
        stored_at=lambda s: {"length": [s.length], "max_lag": [s.max_lag]},
    )
    study.diagnostic(
        name,
        "lagged_distance",
        control=control(name),
        max_lag_steps=lambda e, s: e.in_steps(s.max_lag, "max_lag"),
        cost=lambda e, s: e.cost(
            (lags := e.in_steps(s.max_lag, "max_lag") / e.every) / e.every / 20,
            states=3 * lags * e.steps / e.every / e.model.size,
        ),
    )
study.diagnostic("l96_climate", "energy_sphere", control=control("l96_climate"))


rule stappers2012_figA1:
    """The distance between states of the QG model, by their lag."""
    input:
        study.figure(
            "stappers2012_figA1",
            distance=diagnostic("qg_climate", "lagged_distance"),
            note=QG_STAND_IN,
        ),


rule stappers2012_figB1:
    """The distance between states of Lorenz 96, by their lag."""
    input:
        study.figure(
            "stappers2012_figB1",
            distance=diagnostic("l96_climate", "lagged_distance"),
            sphere=diagnostic("l96_climate", "energy_sphere"),
            days=DAYS,
        ),


rule stappers2012_figB2:
    """The geometry of Lorenz 96 with two variables."""
    input:
        study.figure(
            "stappers2012_figB2",
            forcing=lambda config: config.lorenz96.forcing,
        ),


rule stappers2012_figB3:
    """A run's distance from the centre of the sphere of steady energy."""
    input:
        study.figure(
            "stappers2012_figB3",
            sphere=diagnostic("l96_climate", "energy_sphere"),
        ),


rule stappers2012_tableD1:
    """What the midpoint trajectory makes of terms of higher degree."""
    input:
        study.table(
            "stappers2012_tableD1",
            order=5,
        ),


study.claim("qg_saturation", distance=diagnostic("qg_climate", "lagged_distance"))
study.claim("qg_half_saturation", distance=diagnostic("qg_climate", "lagged_distance"))
study.claim("l96_saturation", data=diagnostic("l96_climate", "lagged_distance"))
study.claim("l96_half_day_distance", data=diagnostic("l96_climate", "lagged_distance"))
study.claim("l96_sphere_distance", data=diagnostic("l96_climate", "energy_sphere"))

# What the article gives as equations, without an experiment. The set-ups are ours.


rule stappers2012_example1:
    """The barotropic vorticity equation, with its constraints."""
    input:
        study.table(
            "stappers2012_example1",
            "constrained_errors",
            example="vorticity",
            steps=lambda config: config.stappers2012.example1.steps,
            cost=Cost(seconds=0.01 * CONFIG.stappers2012.example1.steps),
        ),


rule stappers2012_example2:
    """The momentum equation, with the constraints on momentum density and pressure."""
    input:
        study.table(
            "stappers2012_example2",
            "constrained_errors",
            example="gas",
            steps=lambda config: config.stappers2012.example2.steps,
            cost=Cost(seconds=0.003 * CONFIG.stappers2012.example2.steps),
        ),


rule stappers2012_example3:
    """The gas law alone."""
    input:
        study.table(
            "stappers2012_example3",
            density=[1.2, 1.1],
            temperature=[280, 300],
            R=287,
        ),


rule stappers2012_logarithm:
    """A logarithm made bilinear by a second variable, as in section 7.1."""
    input:
        study.table(
            "stappers2012_logarithm",
            starts=[2, 4],
            dt=0.01,
            steps=200,
        ),


rule stappers2012_time_schemes:
    """What a time scheme must store, as in appendix C.1."""
    input:
        study.table(
            "stappers2012_time_schemes",
            **pair("l96_forward"),
            cost=FORWARD.cost(3 * (4 + LINEAR), states=30),
        ),


LONGER = max(INVERSE, FORWARD, key=lambda e: e.steps * e.members)


rule stappers2012_quasi_inverse:
    """The backward iteration with the dissipation reversed, (34)."""
    input:
        study.table(
            "stappers2012_quasi_inverse",
            control=[control("l96_inverse"), control("l96_forward")],
            perturbed=[perturbed("l96_inverse"), perturbed("l96_forward")],
            alphas=[0, 2],
            shown=[1, 2, 4, 8],
            cost=LONGER.cost(4 * 8 * (1 + LINEAR), states=80 + 4 * LONGER.steps),
        ),


MEMBER_STEPS = CONFIG.stappers2012.projection.members * CONFIG.stappers2012.projection.steps


rule stappers2012_projection:
    """The iteration with negative values set to zero, (43)."""
    input:
        study.table(
            "stappers2012_projection",
            seed=CONFIG.seed,
            members=lambda config: config.stappers2012.projection.members,
            steps=lambda config: config.stappers2012.projection.steps,
            shown=[1, 2, 5, 10, 20, 40],
            cost=Cost(seconds=1e-4 * MEMBER_STEPS, scratch=2e-3 * MEMBER_STEPS),
        ),
