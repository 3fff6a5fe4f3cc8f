"""Fig. 2.7: the energy of the CAPE vectors, by level and time."""

from functools import partial

from cape_profiles import energy
from tlpipe.job.figure import Snakemake, plot

if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, partial(energy, norm="CAPE"))
