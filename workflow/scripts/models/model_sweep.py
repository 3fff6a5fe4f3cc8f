"""The indices and regimes of each linear run, gathered from all sizes."""

from tlpipe.assessment.sweep import sweep
from tlpipe.job.script import Snakemake, run

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, sweep)
