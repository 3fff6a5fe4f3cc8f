"""Fig. 3: the iteration converges in Lorenz 96."""

from convergence_panels import forward
from tlpipe.job.figure import Snakemake, plot

if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, forward)
