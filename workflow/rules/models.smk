# Users' own models. For each, in diagnostics/:
#
#   trajectory → reference → size_<each size> → sweep and regimes → summary → the page
#             ↘ derivatives and growth ───────────────────────────↗
#
# For a cheap model, one job makes all of those files.

from tlpipe.plan.assessment import allow_parts, job_costs, shortcut
from tlpipe.plan.user_models import assessed_model
from tlpipe.plan.workload import direction, is_cheap, members_together

study = PLAN.study("models")

for key, entry in CONFIG.models.items():
    name = f"model_{key}"
    setup, profile, notice = assessed_model(key, entry, prefixed(control(name)), IS_MAIN_PROCESS)
    costs = job_costs(profile, entry)
    e = study.experiment(
        name,
        f"models.{key}",
        model=setup,
        members=entry.members,
        length=entry.steps,
        interval=entry.stride,
        sizes=entry.distinct_sizes,
        direction=direction(entry),
        runs={
            "standard": {},
            "iterated": {
                "method": "relinearized",
                "iterations": entry.iterations,
                "first_guess": entry.first_guess,
            },
            "quadrature": {"points": entry.points},
        },
        stream="model",  # whatever it is called, so that a notebook gets the same numbers
        splittable=False,  # `allow_parts` splits the steps that can be
    )
    study.steps[control(name)].cost = costs["control"]
    allow_parts(study.steps[control(name)], profile, entry.members, together=entry.members)

    window = {"control": control(name), "steps": entry.steps}
    shared = study.step(
        diagnostic(name, "reference"),
        "linear_regimes",
        "model_reference.py",
        **window,
        **e.randomness,
        direction=direction(entry).settings,
        cost=costs["reference"],
    )
    sizes = [
        study.step(
            diagnostic(name, f"size_{size}"),
            "linear_regimes",
            "model_size.py",
            shared=shared,
            size=size,
            every=entry.every,
            **entry.linear_runs,
            cost=costs["size"],
        )
        for size in entry.distinct_sizes
    ]
    for path in sizes:
        study.steps[path].notice = notice
        allow_parts(study.steps[path], profile, entry.members, members_together(profile.size))
    sweep, regimes = (
        study.step(
            diagnostic(name, what),
            "linear_regimes",
            f"model_{what}.py",
            shared=shared,
            sizes=sizes,
            every=entry.every,
            cost=Cost(),
        )
        for what in ["sweep", "regimes"]
    )
    derivatives = study.diagnostic(
        name,
        "derivatives",
        "model_derivatives",
        **window,
        spin_up_steps=entry.spin_up_steps,
        seed=CONFIG.seed,
        tolerance=entry.tolerance,
        cost=costs["derivatives"],
    )
    growth = study.diagnostic(
        name,
        "growth",
        "model_growth",
        **window,
        **e.randomness,
        every=entry.every,
        count=entry.singular_values,
        cost=costs["growth"],
    )
    summary = study.diagnostic(
        name,
        "summary",
        "model_summary",
        derivatives=derivatives,
        sweep=sweep,
        regimes=regimes,
        growth=growth,
        name=key,
        cost=Cost(),
    )
    study.steps[summary].uses = (PLAN.scripts / "models" / "model_whole.py",)
    # A host workflow may have taken only the rules for single steps.
    if is_cheap(profile, entry) and CONFIG.jobs.members is None and not MODULE:
        study.steps[summary].shortcut = shortcut(summary, key, setup, entry, CONFIG.seed, costs)
        study.steps[summary].covers = control(name), shared, sweep, regimes, derivatives, growth
        study.steps[summary].notice = notice
    # The page needs no stored perturbed or linear run, which a large model could not afford.
    study.on_request += [indices(name, run) for run in e.runs]
    study.on_request += [
        study.diagnostic(name, "degree", "model_degree", regimes=regimes, cost=Cost())
    ]

    rule:
        """The assessment of one model."""
        name:
            name
        input:
            study.figure(
                name,
                "model_page",
                data=summary,
                sweep=sweep,
                note=direction(entry).note,
            ),
