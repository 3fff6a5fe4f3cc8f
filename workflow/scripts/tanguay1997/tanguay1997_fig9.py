"""Fig. 9: the hill that crosses the grid's rows, with the reference scheme."""

from functools import partial

from hill_maps import REFERENCE, fields
from tlpipe.job.figure import Snakemake, plot

INTERVALS = {"error": 0.2}


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, partial(fields, REFERENCE, INTERVALS, mark_start=True))
