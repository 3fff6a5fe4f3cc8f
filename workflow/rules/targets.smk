"""Names to ask for: `all`, each study, each figure and table, and `scorecard`."""


rule all:
    default_target: True
    input:
        sorted({file for files in PLAN.targets.values() for file in files}),


for target, files in PLAN.targets.items():

    rule:
        name:
            target
        input:
            files,
