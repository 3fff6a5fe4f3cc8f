# snakemake all --profile profiles/slurm
executor: slurm
jobs: 50 # at once
# A group runs its jobs in turn, on one core. A program of your own gets its `threads`.
resources: {processors: 1}
set-resource-scopes: {processors: local}
local-cores: 2 # for downloads and figures, where you start Snakemake
retries: 2 # each with more memory and time
latency-wait: 60 # seconds for a file to show up on a shared file system
keep-going: true
slurm-status-command: squeue # with sacct, Snakemake hangs on a cluster that keeps no accounts

# default-resources:
#   slurm_account: my-project
#   slurm_partition: compute
