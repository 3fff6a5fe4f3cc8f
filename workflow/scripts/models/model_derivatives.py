"""Whether the tangent and the adjoint are right, as `tlpipe.assessment.assess` finds it too."""

from tlpipe.assessment.derivatives import derivatives
from tlpipe.job.script import Snakemake, run

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, derivatives)
