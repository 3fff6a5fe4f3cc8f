"""The indices (29)-(33). Notebooks need them too, so their function is in the library."""

from tlpipe.datasets.indices import indices
from tlpipe.job.script import Snakemake, run

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, indices)
