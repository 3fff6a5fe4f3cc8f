"""Fig. 6: the narrow hill, with the reference scheme."""

from functools import partial

from hill_maps import REFERENCE, fields
from tlpipe.job.figure import Snakemake, plot

INTERVALS = {"tangent": 2, "error": 1}


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, partial(fields, REFERENCE, INTERVALS))
