# One rule for each stage. The plan has the rest: the function, inputs and cost of each file.

EXPERIMENT = "results/experiments/{experiment}"

STAGES = {
    "retrieve": "resources/{name}.nc",  # the only one that needs a network
    "trajectory": f"{EXPERIMENT}/trajectory.nc",
    "perturbed_run": f"{EXPERIMENT}/perturbed.nc",
    "linear_integration": f"{EXPERIMENT}/linear/{{name}}.nc",
    "reforecast": f"{EXPERIMENT}/reforecast/{{name}}.nc",
    "indices": f"{EXPERIMENT}/indices/{{name}}.nc",
    "diagnostic": f"{EXPERIMENT}/diagnostics/{{name}}.nc",
    "part": f"{EXPERIMENT}/parts/{{name}}.nc",  # some members of any of these
    "plot": "results/figures/{name}.png",
    "table": "results/tables/{name}.csv",
    "score": "results/scorecard.csv",
    "page": PAGE,
}
OUTPUTS = {
    "part": temp(STAGES["part"]),
    "plot": [reported(STAGES["plot"]), "results/figures/{name}.pdf"],
    "table": reported(STAGES["table"]),
    "score": report(STAGES["score"], "../report/scorecard.rst", "Scorecard"),
}
LOCAL = {"retrieve", "plot", "table", "score", "page"}


wildcard_constraints:
    experiment="[^/]+",
    name="[^/]+",


for stage, pattern in STAGES.items():
    planned = Lookup(pattern)

    rule:
        name:
            stage
        input:
            planned.inputs,
        output:
            OUTPUTS.get(stage, pattern),
        log:
            planned.log,
        priority: planned.priority
        group:
            None if stage in LOCAL else planned.group
        localrule: stage in LOCAL
        threads: 1
        resources:
            mem_mb=planned.megabytes,
            runtime=planned.minutes,
            processors=planned.processors,
        params:
            recipe=planned.recipe,
            about=planned.about,
        run:
            execute(output, log, threads)
