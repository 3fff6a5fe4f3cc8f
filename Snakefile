# tlpipe. Run `snakemake --cores 8 all`, or name one study, figure or table.


report: "workflow/report/workflow.rst"


include: "workflow/rules/plan.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/targets.smk"
include: "workflow/rules/stages.smk"
include: "workflow/rules/hooks.smk"


workflow.default_target = "all"  # an included file cannot set it
