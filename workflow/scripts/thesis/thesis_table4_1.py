"""Table 4.1: the nodes and weights of Gaussian quadrature."""

from tlpipe.job.script import Snakemake, run
from tlpipe.methods.quadrature import table

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, table)
