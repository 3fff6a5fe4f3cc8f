"""Each member's leading singular vectors, at the start and evolved."""

from tlpipe.datasets.adjoints import singular_vectors
from tlpipe.job.script import Snakemake, run

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, singular_vectors)
