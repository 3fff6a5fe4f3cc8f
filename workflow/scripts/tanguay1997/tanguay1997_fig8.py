"""Fig. 8: the hill that crosses the grid's rows, with the scheme under test."""

from functools import partial

from hill_maps import TESTED, fields
from tlpipe.job.figure import Snakemake, plot

INTERVALS = {"error": 0.2, "excess": 0.05}


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, partial(fields, TESTED, INTERVALS, mark_start=True))
