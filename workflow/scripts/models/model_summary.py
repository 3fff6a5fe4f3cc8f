"""All findings in one file, which is what `tlpipe.assessment.assess` returns."""

from tlpipe.assessment.summary import summary
from tlpipe.job.script import Snakemake, run

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, summary)
