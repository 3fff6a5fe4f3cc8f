"""The surface climate for the physics, from a wheel that is kept beside the output."""

from functools import partial
from pathlib import Path

from tlpipe.inputs.surface_climate import surface_climate
from tlpipe.job.script import Snakemake, run

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, partial(surface_climate, str(Path(snakemake.output[0]).parent)))
