# Snakemake reads this unasked, because it lies beside the Snakefile.
__use_yte__: true
__definitions__: # say why a --configfile cannot be read, before Snakemake tries
  - from tlpipe.project import check_command_line
  - check_command_line()

scheduler: greedy # the default starts a solver for every job, which takes longer than many jobs
rerun-incomplete: true
# A stamp among the params covers the code, whatever its date. The list of inputs is left out too,
# since it changes with jobs.members.
rerun-triggers: [mtime, params]
logger: tlpipe # live bars in a terminal, and elsewhere a line for each finished job
