"""Fig. 3: the wide hill, with the scheme under test."""

from functools import partial

from hill_maps import TESTED, fields
from tlpipe.job.figure import Snakemake, plot

# At the paper's interval of 0.5, the spline's error would have a single contour.
INTERVALS = {"nonlinear": 10, "tangent": 2, "difference": 2, "error": 0.1}


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, partial(fields, TESTED, INTERVALS))
