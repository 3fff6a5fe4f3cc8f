# Users' own models: a control run, three diagnostics of it, and one page for each.

from tlpipe.plan.user_models import user_setup

study = PLAN.study("models")

for key, entry in CONFIG.models.items():
    name, sizes = f"model_{key}", entry.distinct_sizes
    e = study.experiment(
        name,
        f"models.{key}",
        model=user_setup(key, entry, prefixed(control(name))),
        members=entry.members,
        length=entry.steps,
        interval=entry.stride,
        sizes=sizes,
        runs={
            "standard": {},
            "iterated": {"method": "relinearized", "iterations": entry.iterations},
            "quadrature": {"points": entry.points},
        },
        stream="model",  # whatever it is called, so that a notebook gets the same numbers
        splittable=False,  # a user's functions may round otherwise in a batch of another size
    )
    shared = {"control": control(name), **e.randomness, "every": entry.every}
    tangents = 1 + entry.iterations + entry.points * (entry.points + 1) / 2
    regimes = study.step(
        diagnostic(name, "regimes"),
        "linear_regimes",
        "model_regimes.py",
        **shared,
        sizes=sizes,
        iterations=entry.iterations,
        points=entry.points,
        cost=e.cost(len(sizes) * (2 + LINEAR * tangents)),
    )
    # The page needs no stored perturbed or linear run, which a large model could not afford.
    study.on_request += [indices(name, run) for run in e.runs]
    study.on_request += [study.diagnostic(name, "degree", "model_degree", regimes=regimes)]
    study.diagnostic(
        name,
        "summary",
        "model_summary",
        derivatives=study.diagnostic(
            name,
            "derivatives",
            "model_derivatives",
            control=control(name),
            seed=CONFIG.seed,
            tolerance=entry.tolerance,
            cost=e.cost(6 + 3 * LINEAR),
        ),
        regimes=regimes,
        growth=study.diagnostic(
            name,
            "growth",
            "model_growth",
            **shared,
            count=entry.singular_values,
            cost=e.cost(1 + LINEAR),
        ),
        name=key,
    )

    rule:
        """The assessment of one model."""
        name:
            name
        input:
            study.figure(name, "model_page", data=diagnostic(name, "summary")),
