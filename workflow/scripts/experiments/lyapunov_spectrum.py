"""The Lyapunov exponents as means over the members, and the Kaplan–Yorke dimension."""

from tlpipe.datasets.adjoints import spectrum
from tlpipe.job.script import Snakemake, run

if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, spectrum)
