"""One time of a user's analyses, on the grid of our models."""

from functools import partial
from pathlib import Path

from tlpipe.inputs.analyses.reading import analysis
from tlpipe.job.script import Snakemake, run

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, partial(analysis, chunks=Path(snakemake.output[0]).with_name("chunks")))
