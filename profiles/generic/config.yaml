# snakemake all --profile profiles/generic
# The three commands are for PBS Professional and OpenPBS. docs/clusters.md has those for SGE.
executor: cluster-generic
jobs: 50 # at once
cores: 1 # for each job, so that a group runs its members in turn
local-cores: 2 # for downloads and figures, where you start Snakemake
retries: 2 # each with more memory and time
latency-wait: 60 # seconds for a file to show up on a shared file system
keep-going: true

cluster-generic-submit-cmd: >-
  mkdir -p results/logs/cluster &&
  qsub -V -j oe -o results/logs/cluster/
  -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime={resources.runtime}:00
# A job that has left the queue counts as a success here. The workflow then checks that it has
# written its files, with the right stamp, and so notices a job that was lost or killed.
cluster-generic-status-cmd: >-
  sh -c 'qstat "$0" 2>&1 | grep -Eqi "unknown job|has finished" && echo success || echo running'
cluster-generic-cancel-cmd: qdel
