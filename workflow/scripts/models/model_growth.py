"""Singular values and Lyapunov exponents, as `tlpipe.assessment.assess` finds it too."""

from tlpipe.datasets.assessment import growth
from tlpipe.job.script import Snakemake, run

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, growth)
