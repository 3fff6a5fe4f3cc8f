# Users' own models. For each, in diagnostics/:
#
#   trajectory → reference → size_<each size> → regimes → summary → the page
#             ↘ derivatives and growth ─────────────────↗

from tlpipe.plan.assessment import allow_parts, job_costs
from tlpipe.plan.user_models import assessed_model
from tlpipe.plan.workload import members_together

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
        runs={
            "standard": {},
            "iterated": {"method": "relinearized", "iterations": entry.iterations},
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
            iterations=entry.iterations,
            points=entry.points,
            cost=costs["size"],
        )
        for size in entry.distinct_sizes
    ]
    for path in sizes:
        study.steps[path].notice = notice
        allow_parts(study.steps[path], profile, entry.members, members_together(profile.size))
    regimes = study.step(
        diagnostic(name, "regimes"),
        "linear_regimes",
        "model_regimes.py",
        shared=shared,
        sizes=sizes,
        every=entry.every,
        cost=Cost(),
    )
    derivatives = study.diagnostic(
        name,
        "derivatives",
        "model_derivatives",
        **window,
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
        regimes=regimes,
        growth=growth,
        name=key,
        cost=Cost(),
    )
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
            study.figure(name, "model_page", data=summary),
