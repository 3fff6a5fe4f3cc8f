"""Fig. 2.5: the leading SCAPE vector of the case."""

from functools import partial

from cape_maps import structure
from tlpipe.job.figure import Snakemake, plot

if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, partial(structure, norm="SCAPE"))
