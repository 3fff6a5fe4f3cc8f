"""One run of a program's `tangent` command."""

from tlpipe.external.programs import tangent_run
from tlpipe.job.script import Snakemake, run

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, tangent_run)
