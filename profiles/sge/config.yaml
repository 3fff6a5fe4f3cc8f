# snakemake all --profile profiles/sge
executor: cluster-generic
jobs: 50 # at once
local-cores: 2 # for downloads and figures, where you start Snakemake
retries: 2 # each with more memory and time
latency-wait: 60 # seconds for a file to show up on a shared file system
keep-going: true

# Your site may have other names for `smp` (see qconf -spl) and for `gpu` (see qconf -sc).
cluster-generic-submit-cmd: >-
  mkdir -p results/logs/cluster &&
  qsub -terse -V -cwd -S /bin/sh -j y -o results/logs/cluster/
  -pe smp {resources.total_cpus} -l mem_free={resources.mem_mb}M,h_rt=0:{resources.runtime}:0
  $(test {resources.gpu_count} = 0 || echo -l gpu={resources.gpu_count})
# A job that has left the queue counts as a success here. The workflow then checks that it has
# written its files, with the right stamp, and so notices a job that was lost or killed.
# A job in an error state, such as Eqw, would stay queued for ever, so it is deleted and fails.
cluster-generic-status-cmd: |-
  sh -c 'command -v qstat >/dev/null || { echo "qstat is not on the PATH." >&2; exit 1; }
  details=$(qstat -j "$0" 2>&1)
  reason=$(echo "$details" | sed -n "s/^error reason[^:]*: *//p")
  if echo "$details" | grep -qi "do not exist"; then
    echo success
  elif [ -n "$reason" ] && qstat | grep -Eq "^ *$0( +[^ ]+){3} +E"; then
    echo "Grid Engine cannot run job $0: $reason" >&2
    qdel "$0" >/dev/null
    echo failed
  else
    echo running
  fi'
cluster-generic-cancel-cmd: qdel
