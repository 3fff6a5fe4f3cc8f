"""One run of a program's `nonlinear` command."""

from tlpipe.external.programs import nonlinear_run
from tlpipe.job.script import Snakemake, run

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, nonlinear_run)
