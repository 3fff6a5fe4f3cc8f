#!/usr/bin/env bash
# Runs a command beside a real one-node Grid Engine, and then prints its accounts of the jobs.
# The paths are Debian's. The node claims four slots and two GPUs.
source "$(dirname "$0")/private.sh"

export SGE_ROOT=/var/lib/gridengine SGE_CELL=default
common=$SGE_ROOT/default/common spool=/var/spool/gridengine share=/usr/share/gridengine
for folder in $common $spool /run; do
    mount -t tmpfs -o mode=755 none "$folder"
done
mkdir $spool/{spooldb,qmaster,execd} /run/gridengine
sed s/sgeadmin/none/ $share/default-bootstrap >$common/bootstrap
echo localhost >$common/act_qmaster
$share/scripts/init_cluster $SGE_ROOT default $spool/spooldb root >/dev/null
sge_qmaster
timeout 60 bash -c 'until qconf -sh &>/dev/null; do sleep 0.2; done'

# Prints a table of settings, with each "key value" argument in place of that key's line.
with() {
    local edits=(-e ':join' -e '/\\$/{N; s/\\\n *//; b join}')
    for setting; do
        edits+=(-e "s|^${setting%% *} .*|$setting|")
    done
    sed "${edits[@]}"
}
qconf -sconf | with 'min_uid 0' 'min_gid 0' 'mailer /bin/true' \
    'reporting_params accounting=true accounting_flush_time=00:00:00' >"$dir/global"
qconf -ssconf | with 'schedule_interval 0:0:1' >"$dir/scheduler"
{ qconf -sc; echo 'gpu gpu INT <= YES JOB 0 0'; } >"$dir/complexes"
qconf -sq | with 'qname all.q' 'hostlist localhost' 'slots 4' 'pe_list smp' \
    'load_thresholds NONE' 'complex_values gpu=2' >"$dir/queue"
cat >"$dir/smp" <<CONF
pe_name smp
slots 4
user_lists NONE
xuser_lists NONE
start_proc_args NONE
stop_proc_args NONE
allocation_rule \$pe_slots
control_slaves FALSE
job_is_first_task TRUE
urgency_slots min
accounting_summary FALSE
qsort_args NONE
CONF
qconf -Mconf "$dir/global" -Msconf "$dir/scheduler" -Mc "$dir/complexes" -Ap "$dir/smp" \
    -Aq "$dir/queue" -as localhost
sge_execd
timeout 60 bash -c 'until qhost | grep -q "^localhost .*[0-9]G"; do sleep 0.2; done'
"$@"
qacct -j
