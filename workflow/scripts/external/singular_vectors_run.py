"""The leading singular vectors of one of a program's control runs."""

from program_job import with_commands
from tlpipe.job.script import Snakemake, run
from tlpipe.programs.singular_vectors import singular_vectors_run

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, with_commands(singular_vectors_run))
