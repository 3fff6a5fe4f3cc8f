"""How fast small perturbations grow, as `tlpipe.assessment.assess` finds it too."""

from tlpipe.assessment.growth import growth
from tlpipe.job.script import Snakemake, run

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, growth)
