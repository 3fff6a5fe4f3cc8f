"""Fig. 7: the narrow hill's error with the scheme under test, less that with the reference."""

from functools import partial

from hill_maps import TESTED, fields
from tlpipe.job.figure import Snakemake, plot

INTERVALS = {"excess": 0.05}


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, partial(fields, TESTED, INTERVALS))
