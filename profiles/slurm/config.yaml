# snakemake all --profile profiles/slurm
executor: slurm
jobs: 50 # at once
cores: 1 # for each job, so that a group runs its members in turn
local-cores: 2 # for downloads and figures, where you start Snakemake
retries: 2 # each with more memory and time
latency-wait: 60 # seconds for a file to show up on a shared file system
keep-going: true
slurm-status-command: squeue # with sacct, Snakemake hangs on a cluster that keeps no accounts

# default-resources:
#   slurm_account: my-project
#   slurm_partition: compute
