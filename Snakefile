"""tlpipe. Run `snakemake --cores 8 all`, or name one study, figure or table."""


configfile: f"{workflow.basedir}/config/config.yaml"


include: "workflow/rules/common.smk"
include: "workflow/rules/targets.smk"
include: "workflow/rules/stages.smk"
include: "workflow/rules/results.smk"
