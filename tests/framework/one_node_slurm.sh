#!/usr/bin/env bash
# A one-node Slurm cluster on loopback, with all of its state in DIR. Needs root, slurm-wlm and munge.
#
#   one_node_slurm.sh start DIR     then: export SLURM_CONF=DIR/slurm.conf
#   one_node_slurm.sh stop DIR
set -euo pipefail

[[ $# == 2 ]] || { echo "usage: $0 start|stop DIR" >&2; exit 2; }
mkdir -p "$2"
state=$(cd "$2" && pwd)
export SLURM_CONF=$state/slurm.conf

free_port() {
    python3 -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])'
}

start() {
    mkdir -p "$state/controller" "$state/node"
    mungekey --create --force --keyfile "$state/munge.key"
    munged --force --key-file "$state/munge.key" --socket "$state/munge.socket" \
        --pid-file "$state/munged.pid" --log-file "$state/munged.log" --seed-file "$state/munged.seed"
    cat > "$SLURM_CONF" <<CONF
ClusterName=ppgd
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmctldPort=$(free_port)
SlurmdPort=$(free_port)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
# A requeued job waits until its credential has expired.
AuthInfo=socket=$state/munge.socket,cred_expire=10
SlurmUser=root
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
SlurmctldLogFile=$state/slurmctld.log
SlurmdLogFile=$state/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=main Nodes=localhost Default=YES
CONF
    slurmctld
    slurmd -N localhost
    for _ in {1..60}; do
        [[ $(sinfo --noheader --format %T) == idle ]] && return
        sleep 0.5
    done
    tail "$state"/*.log >&2
    stop
    exit 1
}

stop() {
    timeout 10 scancel --partition main || true
    for daemon in slurmd slurmctld munged; do
        [[ -f $state/$daemon.pid ]] || continue
        pid=$(< "$state/$daemon.pid")
        grep -qs "^$daemon$" "/proc/$pid/comm" && kill "$pid"
        for _ in {1..50}; do [[ -e $state/$daemon.pid ]] && sleep 0.1; done
        rm -f "$state/$daemon.pid"
    done
}

case $1 in
    start | stop) "$1" ;;
    *) echo "usage: $0 start|stop DIR" >&2; exit 2 ;;
esac
