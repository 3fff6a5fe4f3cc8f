"""The dot-product test of a program's adjoint, for one member."""

from program_job import with_commands
from tlpipe.job.script import Snakemake, run
from tlpipe.programs.dot_product import dot_product_test

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, with_commands(dot_product_test))
