"""All findings in one file, as `tlpipe.assessment.assess` finds it too."""

from tlpipe.assessment.summary import summary
from tlpipe.job.script import Snakemake, run

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, summary)
