"""How fast orthonormal vectors grow along each member's run."""

from tlpipe.datasets.adjoints import growth_rates
from tlpipe.job.script import Snakemake, run

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, growth_rates)
