# Users' own experiments. Each point of a sweep follows the usual chain, in a folder of its own.

from tlpipe.plan.adjoints import AdjointSteps
from tlpipe.plan.sweep_fields import shown_fields
from tlpipe.plan.sweeps import Sweep

study = PLAN.study("experiments")

for key in CONFIG.experiments:
    name, sweep = f"experiment_{key}", Sweep(key, CONFIG, IS_MAIN_PROCESS)
    results, swept = [], []  # an item for each run of each point
    adjoints = AdjointSteps(study, sweep)
    for point in sweep.points:
        adjoints.add(point)
        for method, options in point.experiment["runs"].items():
            results.append(indices(point.folder, method))
            swept.append(
                {
                    "settings": point.labelled,
                    "run": method,
                    "inverse": options.get("inverse", False),
                    "threshold": point.settings.threshold,
                    "folder": point.folder,
                }
            )
    gathered = study.diagnostic(name, "sweep", results=results, swept=swept)
    regimes = study.step(
        f"results/tables/{name}.csv",
        "table",
        "regime_table.py",
        sweep=gathered,
        swept=swept,
    )
    if sweep.note_on_starts:
        study.steps[regimes].notice = f"{sweep.key}: {sweep.note_on_starts}"

    fields_name = f"{name}_fields"
    while fields_name.removeprefix("experiment_") in CONFIG.experiments:
        fields_name += "_"  # another experiment has this name
    shown, note = shown_fields(sweep)
    fields_files = study.figure(
        fields_name,
        "experiment_fields",
        fields=study.diagnostic(name, "fields", "member_fields", **shown),
        variable=sweep.fields.variable,
        lead_time=sweep.fields.lead_time,
        note=f"{note} {sweep.note_on_first_guess}".strip(),
    )

    adjoint_targets = adjoints.targets()
    for adjoint_name, adjoint_files in adjoint_targets.items():

        rule:
            """The figure and the table of a sensitivity, singular vectors or a Lyapunov spectrum."""
            name:
                adjoint_name
            input:
                adjoint_files,

    rule:
        """A figure that compares the runs and the points, a table of regimes, and the fields."""
        name:
            name
        input:
            study.figure(
                name,
                "experiment_figure",
                sweep=gathered,
                regimes=regimes,
                name=key,
                swept=swept,
                note=f"{sweep.note_on_first_guess} {sweep.note_on_starts}".strip(),
            ),
            regimes,
            fields_files,
            *adjoint_targets.values(),

    rule:
        """One member's true increment, each estimate of it, and their errors."""
        name:
            fields_name
        input:
            fields_files,
