"""The optimal run of a program with no TL code, from restarts of its `nonlinear` command."""

from program_job import with_commands
from tlpipe.job.script import Snakemake, run
from tlpipe.programs.differences import differences_run

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, with_commands(differences_run))
