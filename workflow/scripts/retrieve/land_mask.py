"""The land fraction for coastlines, from a wheel that is kept beside the output."""

from functools import partial
from pathlib import Path

from tlpipe.inputs.land_mask import land_mask
from tlpipe.job.script import Snakemake, run

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, partial(land_mask, str(Path(snakemake.output[0]).parent)))
