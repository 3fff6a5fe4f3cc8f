# tlpipe. Run `snakemake --cores 8 all`, or name one study, figure or table.

from tlpipe.job.environment import planning_environment
from tlpipe.project import config_errors


report: "workflow/report/workflow.rst"


rule all:
    """Every figure and table, the scorecard, and the page that shows them."""
    input:
        lambda wildcards: [*PLAN.files(), SCORECARD, PAGE],


with config_errors(), planning_environment():

    include: "workflow/rules/internals.smk"
    include: "workflow/rules/common.smk"
    # The studies: their experiments, figures and claims.
    include: "workflow/rules/resources.smk"
    include: "workflow/rules/stappers2012.smk"
    include: "workflow/rules/tanguay1997.smk"
    include: "workflow/rules/thesis.smk"
    include: "workflow/rules/cape.smk"
    include: "workflow/rules/extensions.smk"
    include: "workflow/rules/further_research.smk"
    include: "workflow/rules/ideas.smk"
    include: "workflow/rules/models.smk"
    include: "workflow/rules/experiments.smk"
    include: "workflow/rules/assimilations.smk"
    include: "workflow/rules/external.smk"
    # The rules that make what they have asked for.
    include: "workflow/rules/chain.smk"
    include: "workflow/rules/results.smk"
