"""One run of a program's `nonlinear` command."""

from tlpipe.job.script import Snakemake, run
from tlpipe.programs.runs import nonlinear_run

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, nonlinear_run)
