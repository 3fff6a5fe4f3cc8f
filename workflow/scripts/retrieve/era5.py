"""The built-in ERA5 analysis, from a wheel that is kept beside the output."""

from functools import partial
from pathlib import Path

from tlpipe.inputs.era5 import era5
from tlpipe.job.script import Snakemake, run

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, partial(era5, str(Path(snakemake.output[0]).parent)))
