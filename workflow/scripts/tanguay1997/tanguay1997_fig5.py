"""Fig. 5: the narrow hill, with the scheme under test."""

from functools import partial

from hill_maps import TESTED, fields
from tlpipe.job.figure import Snakemake, plot

INTERVALS = {"tangent": 2, "error": 1}


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, partial(fields, TESTED, INTERVALS))
