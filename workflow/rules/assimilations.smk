# Users' cycled twin 4D-Var. Each point of a sweep has a truth, observations of it, and cycles for
# each solver: see src/tlpipe/plan/assimilations.py.

from tlpipe.plan.assimilations import assimilation

study = PLAN.study("assimilations")

for key in CONFIG.assimilations:

    rule:
        """The errors and costs of cycled 4D-Var, as a figure and a table."""
        name:
            f"assimilation_{key}"
        input:
            assimilation(study, key, IS_MAIN_PROCESS),
