"""Fig. 11: the hill in shallow-water winds, with the reference scheme."""

from functools import partial

from hill_maps import REFERENCE, fields
from tlpipe.job.figure import Snakemake, plot

INTERVALS = {"nonlinear": 30, "tangent": 2, "difference": 2, "error": 0.2}


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, partial(fields, REFERENCE, INTERVALS, with_initial=True))
