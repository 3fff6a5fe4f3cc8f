# Users' own experiments. Each point of a sweep follows the usual chain, in a folder of its own.

from tlpipe.config.run_kinds import RUN_KINDS
from tlpipe.plan.sweeps import sweep

study = PLAN.study("experiments")
labels = {run: kind.label for run, kind in RUN_KINDS.items()}

for key in CONFIG.experiments:
    name, swept, results = f"experiment_{key}", [], []
    for folder, (values, data) in sweep(key, CONFIG).items():
        study.experiment(folder, f"experiments.{key}", **data)
        for method, options in data["runs"].items():
            results.append(indices(folder, method))
            swept.append(
                {
                    "settings": values,
                    "run": method,
                    "inverse": options.get("inverse", False),
                    "folder": folder,
                }
            )
    gathered = study.diagnostic(name, "sweep", results=results, swept=swept)
    regimes = study.step(
        f"results/tables/{name}.csv", "table", "regime_table.py", results=results, swept=swept
    )

    rule:
        """One figure that compares the runs and the points, and a table of their regimes."""
        name:
            name
        input:
            study.figure(
                name, "experiment_figure", sweep=gathered, regimes=regimes, name=key, labels=labels
            ),
            regimes,
