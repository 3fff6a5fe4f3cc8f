"""The gradient of a forecast aspect for each kind of run, and the change that it estimates."""

from tlpipe.datasets.adjoints import sensitivity
from tlpipe.job.script import Snakemake, run

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, sensitivity)
