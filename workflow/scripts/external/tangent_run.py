"""One run of a program's `tangent` command."""

from program_job import with_commands
from tlpipe.job.script import Snakemake, run
from tlpipe.programs.runs import tangent_run

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, with_commands(tangent_run))
