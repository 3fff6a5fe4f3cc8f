"""The quadrature that the nonlinearity needs, as `tlpipe.assessment.assess` finds it too."""

from tlpipe.datasets.assessment import degree
from tlpipe.job.script import Snakemake, run

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, degree)
