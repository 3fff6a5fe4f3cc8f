# Names to ask for: `all`, each study, each figure and table, and `scorecard`.

for target, files in PLAN.targets.items():

    rule:
        name:
            target
        input:
            files,
