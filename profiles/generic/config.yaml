# snakemake all --profile profiles/generic
# The three commands are for PBS Professional and OpenPBS. Edit them for another scheduler.
executor: cluster-generic
jobs: 50 # at once
local-cores: 2 # for downloads and figures, where you start Snakemake
retries: 2 # each with more memory and time
latency-wait: 60 # seconds for a file to show up on a shared file system
keep-going: true

cluster-generic-submit-cmd: >-
  mkdir -p results/logs/cluster &&
  qsub -V -j oe -o results/logs/cluster/
  -l select=1:ncpus={resources.total_cpus}:mem={resources.mem_mb}mb$(
  test {resources.ranks} = 1 || echo :mpiprocs={resources.ranks}:ompthreads={threads})$(
  test {resources.gpu_count} = 0 || echo :ngpus={resources.gpu_count})
  -l walltime={resources.runtime}:00
# A job that has left the queue counts as a success here. The workflow then checks that it has
# written its files, with the right stamp, and so notices a job that was lost or killed.
cluster-generic-status-cmd: >-
  sh -c 'command -v qstat >/dev/null || { echo "qstat is not on the PATH." >&2; exit 1; };
  qstat "$0" 2>&1 | grep -Eqi "unknown job|has finished" && echo success || echo running'
cluster-generic-cancel-cmd: qdel
