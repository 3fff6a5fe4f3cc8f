# snakemake all --profile profiles/generic
# The three commands are for PBS Professional and OpenPBS. docs/clusters.md has those for SGE.
executor: cluster-generic
jobs: 50 # at once
# A group runs its jobs in turn, on one core. A program of your own gets its `threads`.
resources: {processors: 1}
set-resource-scopes: {processors: local}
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
  sh -c 'command -v qstat >/dev/null || { echo "qstat is not on the PATH." >&2; exit 1; };
  qstat "$0" 2>&1 | grep -Eqi "unknown job|has finished" && echo success || echo running'
cluster-generic-cancel-cmd: qdel
