# Outside data that several studies share.

from tlpipe.plan import analyses

study = PLAN.study("retrieve")

LAND = study.step(resource("land_mask"), "retrieve", "land_mask.py", cost=Cost(seconds=10))
CLIMATE = study.step(resource("surface_climate"), "retrieve", "surface_climate.py", cost=Cost(5, 4))

for truncation in 21, 42:
    study.step(resource(f"qg_t{truncation}"), "retrieve", "qg_inputs.py", truncation=truncation)

if CONFIG.qg.analysis:
    truncation, variables = CONFIG.qg.truncation, CONFIG.qg.variables
    catalogue = analyses.Catalogue("qg.analysis", CONFIG.qg.analysis, variables)
    first = catalogue.times[0]
    sources = catalogue.sources(first, winds_only=True)
    winds = analyses.reading(
        resource("qg_analysis"), sources, first, truncation, variables, winds_only=True
    )
    study.step(
        resource("qg_start"),
        "retrieve",
        "qg_start.py",
        analysis=study.add(winds),
        data=resource(f"qg_t{truncation}"),
    )
