"""Table D.1: what the midpoint trajectory makes of terms of higher degree."""

from tlpipe.job.script import Snakemake, run
from tlpipe.methods.multilinear import coefficients

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, coefficients)
