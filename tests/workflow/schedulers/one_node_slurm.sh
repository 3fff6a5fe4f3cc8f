#!/usr/bin/env bash
# Runs a command beside a real one-node Slurm. It needs root, iproute2, munge and Slurm's daemons.
# All of it lives in private namespaces: it has only loopback, it leaves the machine's own Slurm
# config alone, and its daemons end with the command.
set -euo pipefail
if [[ $$ != 1 ]]; then
    dir=$(mktemp -d)
    trap 'rm -rf "$dir"' EXIT
    unshare --net --uts --mount --pid --fork --kill-child --mount-proc bash "$0" "$dir" "$@"
    exit
fi
dir=$1
shift

hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo  # or address look-ups fail
chmod 755 "$dir"
mkdir "$dir"/{etc,state,spool}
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
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=main Nodes=ALL Default=YES State=UP
CONF

mungekey --create --keyfile "$dir/munge.key"
munged --key-file "$dir/munge.key" --socket "$dir/munge.socket" --pid-file "$dir/munge.pid" \
    --log-file "$dir/munge.log" --seed-file "$dir/munge.seed"
slurmctld
slurmd
timeout 60 bash -c 'until [[ $(sinfo --noheader --format %T) == idle ]]; do sleep 1; done'
"$@"
squeue --noheader --states all --format 'Slurm job %i %T: %C CPU, %m, %l'
