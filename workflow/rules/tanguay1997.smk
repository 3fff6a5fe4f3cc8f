# Tanguay, Polavarapu and Gauthier (1997): linearizing semi-Lagrangian advection.
# Nothing here is random, and a file holds a run with each of two schemes, so these experiments
# have a chain of their own.

study = PLAN.study("tanguay1997")

hill_runs = lambda name: pair(name) | {"linear": linear(name, "standard")}
# From the seconds and the MB of output that one time step adds.
per_step = lambda seconds, stored=0: lambda s: Cost(2 + seconds * s.steps, 5 + stored * s.steps)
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
    name, cost = f"sl_rotation{n}", per_step(0.05)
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
            note=ROTATION[1],
        ),


rule tanguay1997_fig4:
    """The same with the reference scheme."""
    input:
        study.figure(
            "tanguay1997_fig4",
            **hill_runs("sl_rotation1"),
            note=ROTATION[1],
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
    """The same with the reference scheme."""
    input:
        study.figure(
            "tanguay1997_fig6",
            **hill_runs("sl_rotation2"),
            note=ROTATION[2],
        ),


rule tanguay1997_fig7:
    """The difference of their errors."""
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
            note=ROTATION[3],
        ),


rule tanguay1997_fig9:
    """The same with the reference scheme."""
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
    cost=per_step(0.2, 2.1),
)
in_winds = {"winds": WINDS, "cost": per_step(0.4)}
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
    """The same with the reference scheme."""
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

# Rotation 3 again, slowed to a Courant number of 0.7, with the same relative perturbation.
OFF_GRID = study.diagnostic(
    "sl_rotation3",
    "off_grid",
    model=lambda s: s.model | {"omega": 0.7 / s.arm},
    d_omega=lambda s: 0.7 * s.d_omega / (s.courant or 1),
    schemes=lambda s: s.schemes,
    cost=per_step(0.3),
)
study.claim("sl_kink_amplitude", **hill_runs("sl_rotation3"), off_grid=OFF_GRID, is_mean=False)

study.diagnostic(
    "sl_rotation2",
    "quadrature",
    "quadrature_errors",
    model=lambda s: s.model,
    d_omega=lambda s: s.d_omega,
    # The paper's runs lie evenly about a grid point, which flatters an even number of nodes.
    omegas=lambda s: [s.omega, s.omega + s.d_omega / 4],
    points=5,
    cost=per_step(2),
)


rule extensions_sl_quadrature:
    """Whether quadrature removes the error of an interpolator's kink."""
    input:
        study.figure(
            "extensions_sl_quadrature",
            errors=diagnostic("sl_rotation2", "quadrature"),
            note=f"Rotation 2 of Tanguay et al. (1997): {CONFIG.tanguay1997.rotation2.words}",
        ),
