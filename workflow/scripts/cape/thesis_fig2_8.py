"""Fig. 2.8: the energy of the SCAPE vector, by level and time."""

from functools import partial

from cape_profiles import energy
from tlpipe.job.figure import Snakemake, plot

if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, partial(energy, norm="SCAPE"))
