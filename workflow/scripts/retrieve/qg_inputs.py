"""The inputs of the QG model, from a wheel that is kept beside the output."""

from functools import partial
from pathlib import Path

from tlpipe.inputs.qg_inputs import qg_inputs
from tlpipe.job.script import Snakemake, run

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, partial(qg_inputs, str(Path(snakemake.output[0]).parent)))
