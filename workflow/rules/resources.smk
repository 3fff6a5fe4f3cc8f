# Outside data that several studies share.

from tlpipe.plan import analyses

study = PLAN.study("retrieve")

LAND = study.step(resource("land_mask"), "retrieve", "land_mask.py", cost=Cost(seconds=10))

for truncation in 21, 42:
    study.step(resource(f"qg_t{truncation}"), "retrieve", "qg_inputs.py", truncation=truncation)

if CONFIG.qg.analysis:
    first, sources = min(analyses.catalogue("qg.analysis", CONFIG.qg.analysis).items())
    truncation = CONFIG.qg.truncation
    winds = analyses.reading(resource("qg_analysis"), sources, first, truncation, winds_only=True)
    study.step(
        resource("qg_start"),
        "retrieve",
        "qg_start.py",
        analysis=study.add(winds),
        data=resource(f"qg_t{truncation}"),
    )
