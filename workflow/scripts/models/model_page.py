"""One page on a user's model."""

from tlpipe.figures.assessment import assessment_page
from tlpipe.job.figure import Snakemake, plot

if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, assessment_page)
