"""The control run. Notebooks need it too, so its function is in the library."""

from tlpipe.datasets.nonlinear import trajectory
from tlpipe.job.script import Snakemake, run

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, trajectory)
