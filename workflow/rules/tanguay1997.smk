# Tanguay, Polavarapu and Gauthier (1997): linearizing semi-Lagrangian advection.
# These runs have no members, and each file holds two interpolation schemes: the one under test and
# a reference. The scripts of chain.smk cannot write that, so the `advected_` rules use their own.

study = PLAN.study("tanguay1997")

# The control, perturbed and linear runs, from which a map is drawn or a claim measured.
hill_runs = lambda experiment: pair(experiment) | {"linear": linear(experiment, "standard")}
# A job's time and output grow with the number of steps in its section `s` of the config.
advection_cost = lambda seconds_per_step, mb_per_step=0: (
    lambda s: Cost(2 + seconds_per_step * s.steps, 5 + mb_per_step * s.steps)
)
# Declares a file of the rule `advected_<rule>`, whose script has the same name.
advect = lambda file, rule, **given: study.step(
    file, f"advected_{rule}", f"advected_{rule}.py", **given
)


rule tanguay1997_fig1:
    """The upstream points and their intervals."""
    input:
        study.figure(
            "tanguay1997_fig1",
        ),


study.settings("sl_fourier", "tanguay1997.fourier")
study.diagnostic(
    "sl_fourier",
    "analysis",
    "waves",
    omega=lambda s: s.omega,
    d_omega=lambda s: s.d_omega,
    hours=lambda s: s.hours,
    cost=Cost(2, 5),
)


rule tanguay1997_fig2:
    """The linearization error of single waves."""
    input:
        study.figure(
            "tanguay1997_fig2",
            analysis=diagnostic("sl_fourier", "analysis"),
        ),


for case in "exact", "spline", "lagrange", "lagrange_typical", "linear", "half_time", "double_time":
    study.claim(f"sl_limit_{case}", analysis=diagnostic("sl_fourier", "analysis"), is_mean=False)

for n in 1, 2, 3:
    name, cost = f"sl_rotation{n}", advection_cost(0.05)
    study.settings(name, f"tanguay1997.rotation{n}")
    advect(
        control(name), "trajectory", model=lambda s: s.model, schemes=lambda s: s.schemes, cost=cost
    )
    advect(
        perturbed(name),
        "perturbed_run",
        control=control(name),
        d_omega=lambda s: s.d_omega,
        cost=cost,
    )
    advect(linear(name, "standard"), "linear_integration", **pair(name), cost=cost)

ROTATION = {
    n: f"Rotation {n}: {getattr(CONFIG.tanguay1997, f'rotation{n}').words}" for n in (1, 2, 3)
}


rule tanguay1997_fig3:
    """A wide hill, with the scheme under test."""
    input:
        study.figure(
            "tanguay1997_fig3",
            **hill_runs("sl_rotation1"),
            note=f"{ROTATION[1]} The paper's contour interval in (d) is 0.5.",
        ),


rule tanguay1997_fig4:
    """The wide hill, with the reference scheme."""
    input:
        study.figure(
            "tanguay1997_fig4",
            **hill_runs("sl_rotation1"),
            note=f"{ROTATION[1]} The paper's contour interval in (d) is 0.5.",
        ),


rule tanguay1997_fig5:
    """A narrow hill, with the scheme under test."""
    input:
        study.figure(
            "tanguay1997_fig5",
            **hill_runs("sl_rotation2"),
            note=ROTATION[2],
        ),


rule tanguay1997_fig6:
    """The narrow hill, with the reference scheme."""
    input:
        study.figure(
            "tanguay1997_fig6",
            **hill_runs("sl_rotation2"),
            note=ROTATION[2],
        ),


rule tanguay1997_fig7:
    """The narrow hill's error with the scheme under test, less that with the reference."""
    input:
        study.figure(
            "tanguay1997_fig7",
            **hill_runs("sl_rotation2"),
            note=f"{ROTATION[2]} The paper's contour interval is 1.",
        ),


rule tanguay1997_figA1:
    """The narrow hill and its derivatives."""
    input:
        study.figure(
            "tanguay1997_figA1",
            control=control("sl_rotation2"),
        ),


rule tanguay1997_fig8:
    """A hill that crosses the grid's rows, with the scheme under test."""
    input:
        study.figure(
            "tanguay1997_fig8",
            **hill_runs("sl_rotation3"),
            note=f"{ROTATION[3]} The paper has no panel (b).",
        ),


rule tanguay1997_fig9:
    """The hill that crosses the grid's rows, with the reference scheme."""
    input:
        study.figure(
            "tanguay1997_fig9",
            **hill_runs("sl_rotation3"),
            note=ROTATION[3],
        ),


study.settings("sl_tracer", "tanguay1997.tracer")
WINDS = study.diagnostic(
    "sl_tracer",
    "winds",
    omega=lambda s: s.courant,
    d_omega=lambda s: s.d_courant,
    steps=lambda s: s.steps,
    cost=advection_cost(0.2, 2.1),
)
in_winds = {"winds": WINDS, "cost": advection_cost(0.4)}
hill = {"model": lambda s: s.hill, "schemes": lambda s: s.schemes}
advect(control("sl_tracer"), "trajectory", **hill, **in_winds)
advect(perturbed("sl_tracer"), "perturbed_run", **hill, **in_winds)
advect(
    linear("sl_tracer", "standard"), "linear_integration", control=control("sl_tracer"), **in_winds
)

s = CONFIG.tanguay1997.tracer
WINDS_STAND_IN = (
    "Stand-in for the paper's unpublished winds: a Rossby-Haurwitz wave in a shallow-water model, "
    f"on a zonal flow of {s.courant:g}°/h ({s.courant + s.d_courant:g}°/h when perturbed). "
    f"L = {s.width_km:g} km."
)


rule tanguay1997_fig10:
    """A hill in changing winds, with the scheme under test."""
    input:
        study.figure(
            "tanguay1997_fig10",
            **hill_runs("sl_tracer"),
            note=WINDS_STAND_IN,
        ),


rule tanguay1997_fig11:
    """The hill in changing winds, with the reference scheme."""
    input:
        study.figure(
            "tanguay1997_fig11",
            **hill_runs("sl_tracer"),
            note=WINDS_STAND_IN,
        ),


for claim, name in {
    "sl_first_derivative": "sl_rotation1",
    "sl_second_derivative": "sl_rotation1",
    "sl_linear_excess": "sl_rotation1",
    "sl_lagrange_excess": "sl_rotation2",
    "sl_fourth_derivative": "sl_rotation2",
    "sl_kink_meridian": "sl_rotation3",
    "sl_tracer_ratio": "sl_tracer",
}.items():
    study.claim(claim, **hill_runs(name), is_mean=False)

# Rotation 1 again, at a Courant number of exactly 1, with the two schemes that have a kink there.
# The perturbation leaves their first-order errors well above round-off and the second-order error.
TINY_D_COURANT = 1e-5
GROWTH = study.diagnostic(
    "sl_rotation1",
    "kink_growth",
    model=lambda s: s.model | {"omega": 1 / s.arm},
    d_omega=lambda s: TINY_D_COURANT / s.arm,
    schemes=["linear", "lagrange"],
    cost=advection_cost(0.1),
)
study.claim("sl_kink_growth", growth=GROWTH, is_mean=False)

# Rotation 3 again, with the same relative perturbation but at a Courant number of 0.7, where the
# hill's centre meets no kink. The kink's effect is measured against this run.
OFF_GRID = study.diagnostic(
    "sl_rotation3",
    "off_grid",
    model=lambda s: s.model | {"omega": 0.7 / s.arm},
    d_omega=lambda s: 0.7 * s.d_omega / (s.courant or 1),
    schemes=lambda s: s.schemes,
    cost=advection_cost(0.3),
)
study.claim("sl_kink_amplitude", **hill_runs("sl_rotation3"), off_grid=OFF_GRID, is_mean=False)

study.diagnostic(
    "sl_rotation2",
    "quadrature",
    "quadrature_errors",
    model=lambda s: s.model,
    d_omega=lambda s: s.d_omega,
    # In the paper's runs the kink is half-way between control and perturbed, where an even number
    # of Gauss points cancels it by symmetry. The second rate moves it off the middle.
    omegas=lambda s: [s.omega, s.omega + s.d_omega / 4],
    points=5,
    cost=advection_cost(2),
)


rule extensions_sl_quadrature:
    """Whether quadrature removes the error of an interpolator's kink."""
    input:
        study.figure(
            "extensions_sl_quadrature",
            errors=diagnostic("sl_rotation2", "quadrature"),
            note=f"Rotation 2 of Tanguay et al. (1997): {CONFIG.tanguay1997.rotation2.words}",
        ),
