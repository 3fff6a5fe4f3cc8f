# Users' output files and programs. A program's commands are `program_run` jobs, and its runs are
# then scored, tabulated and drawn as a comparison's are.

from tlpipe.plan.comparisons import comparison
from tlpipe.plan.programs import program

study = PLAN.study("external")

for key, entry in CONFIG.comparisons.items():

    rule:
        """The indices, regimes and fields of runs that were made elsewhere."""
        name:
            f"comparison_{key}"
        input:
            comparison(study, key, entry),


for key, entry in CONFIG.programs.items():
    for name, target_files in program(study, key, entry).items():

        rule:
            """The same, of runs that your commands make; or a sensitivity, or singular vectors."""
            name:
                name
            input:
                target_files,
