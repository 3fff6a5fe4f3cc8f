# snakemake all --profile profiles/slurm
__use_yte__: true
__definitions__:
  - from tlpipe.project import slurm_status_command

executor: slurm
jobs: 50 # at once
local-cores: 2 # for downloads and figures, where you start Snakemake
retries: 2 # each with more memory and time
latency-wait: 60 # seconds for a file to show up on a shared file system
keep-going: true
slurm-status-command: ?slurm_status_command() # sacct if the cluster keeps accounts, else squeue

# default-resources:
#   slurm_account: my-project
#   slurm_partition: compute
