#!/usr/bin/env bash
# Runs a command beside a real one-node Slurm without accounting, and then lists the jobs.
# The node claims four CPUs, and two GPUs that are only empty device files.
source "$(dirname "$0")/private.sh"

mkdir "$dir"/{etc,state,spool}
unset SLURM_CONF
mount --bind "$dir/etc" /etc/slurm  # Snakemake's plugin drops SLURM_CONF
cat >/etc/slurm/slurm.conf <<CONF
ClusterName=test
SlurmctldHost=localhost
SlurmUser=root
AuthInfo=socket=$dir/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
MinJobAge=3600
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
GresTypes=gpu
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=6000 Gres=gpu:2
PartitionName=main Nodes=ALL Default=YES State=UP
CONF
for gpu in 0 1; do
    cp --archive /dev/null "$dir/gpu$gpu"
    echo "Name=gpu File=$dir/gpu$gpu" >>/etc/slurm/gres.conf
done

mungekey --create --keyfile "$dir/munge.key"
munged --key-file "$dir/munge.key" --socket "$dir/munge.socket" --pid-file "$dir/munge.pid" \
    --log-file "$dir/munge.log" --seed-file "$dir/munge.seed"
slurmctld
slurmd || timeout 5 slurmd -D  # only in the foreground does it say why it cannot start
timeout 60 bash -c 'until [[ $(sinfo --noheader --format %T) == idle ]]; do sleep 1; done'
"$@"
squeue --noheader --states all --Format 'State,NumTasks,NumCPUs,tres-per-job' |
    sed -E 's/^/Slurm job: /; s/ +/ /g'
