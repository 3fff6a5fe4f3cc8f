"""The blow-ups and the tests of single steps, gathered from all sizes."""

from tlpipe.assessment.regimes import regimes
from tlpipe.job.script import Snakemake, run

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, regimes)
