"""One run of a program's `tangent` command."""

from tlpipe.job.script import Snakemake, run
from tlpipe.programs.runs import tangent_run

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, tangent_run)
