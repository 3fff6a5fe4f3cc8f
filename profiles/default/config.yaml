# Snakemake reads this unasked, because it lies beside the Snakefile.
scheduler: greedy # the default starts a solver for every job, which takes longer than many jobs
rerun-incomplete: true
