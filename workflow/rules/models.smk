# Users' own models: the usual chain, tests of the derivatives, and one page for each.

from tlpipe.plan.user_models import user_setup

study = PLAN.study("models")

for key, entry in CONFIG.models.items():
    name, sizes = f"model_{key}", entry.distinct_sizes
    e = study.experiment(
        name,
        f"models.{key}",
        model=user_setup(key, entry),
        members=entry.members * len(sizes),
        length=entry.steps,
        interval=entry.every,
        sizes=sizes,
        runs={
            "standard": {},
            "iterated": {"method": "relinearized", "iterations": entry.iterations},
            "quadrature": {"points": entry.points},
        },
        stream="model",  # whatever it is called, so that a notebook gets the same numbers
        splittable=False,  # a user's functions may round otherwise in a batch of another size
    )
    cost = e.cost(1 + LINEAR)
    study.diagnostic(
        name,
        "summary",
        "model_summary",
        standard=indices(name, "standard"),
        iterated=indices(name, "iterated"),
        gauss=indices(name, "quadrature"),
        derivatives=study.diagnostic(
            name, "derivatives", "model_derivatives", control=control(name), seed=CONFIG.seed
        ),
        degree=study.diagnostic(
            name, "degree", "model_degree", **pair(name), points=entry.points, cost=cost
        ),
        growth=study.diagnostic(
            name, "growth", "model_growth", control=control(name), **e.randomness, cost=cost
        ),
        sizes=sizes,
        name=key,
    )

    rule:
        """The assessment of one model."""
        name:
            name
        input:
            study.figure(name, "model_page", data=diagnostic(name, "summary")),
