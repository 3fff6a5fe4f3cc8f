# Snakemake reads this unasked, because it lies beside the Snakefile.
__use_yte__: true
__definitions__: # say why a --configfile cannot be read, before Snakemake tries
  - from tlpipe.project import check_command_line
  - check_command_line()

scheduler: greedy # the default starts a solver for every job, which takes longer than many jobs
rerun-incomplete: true
rerun-triggers: [mtime, params, code] # not the list of inputs, which changes with jobs.members
