"""The gradient of a forecast aspect by a program's adjoint, for one member."""

from program_job import with_commands
from tlpipe.job.script import Snakemake, run
from tlpipe.programs.sensitivity import sensitivity_run

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, with_commands(sensitivity_run))
