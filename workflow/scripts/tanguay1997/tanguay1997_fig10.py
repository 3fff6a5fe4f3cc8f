"""Fig. 10: the hill in shallow-water winds, with the scheme under test."""

from functools import partial

from hill_maps import TESTED, fields
from tlpipe.job.figure import Snakemake, plot

INTERVALS = {"nonlinear": 30, "tangent": 2, "difference": 2, "error": 0.2}


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, partial(fields, TESTED, INTERVALS, with_initial=True))
