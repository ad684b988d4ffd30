#!/usr/bin/env bash
# Run a command beside a real single-node Slurm that exists only for as long as the command does:
#
#     tests/cluster/with-slurm.sh sinfo
#
# Needs root. The daemons get network, mount and process namespaces of their own, so they listen
# on a private loopback, leave the machine's /etc/slurm alone, and cannot outlive this script.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

# In a subshell, for a trap of its own.
install_if_absent() (
    hash slurmctld slurmd slurmdbd mariadbd sbatch munged ip 2>/dev/null && exit
    # Otherwise the packages would start daemons of their own, on the machine's network.
    policy=/usr/sbin/policy-rc.d
    if [[ ! -e $policy ]]; then
        trap 'rm -f "$policy"' EXIT
        printf '#!/bin/sh\nexit 101\n' >"$policy"
        chmod +x "$policy"
    fi
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --yes --no-install-recommends \
        slurm-wlm slurmdbd mariadb-server munge iproute2
)

configure() {
    mkdir "$scratch"/{etc,state,spool}
    cat >"$scratch/etc/slurm.conf" <<CONF
ClusterName=frailbank
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$scratch/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
# No cgroups, so this runs in a container; the price is that memory limits are not enforced.
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0
ReturnToService=2
# Finished jobs leave squeue at once, so a run that watched it would wait for ever.
MinJobAge=2
AccountingStorageType=accounting_storage/slurmdbd
AccountingStorageHost=127.0.0.1
AccountingStoragePass=$scratch/munge.socket
AccountingStoreFlags=job_comment
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=8 RealMemory=64000
PartitionName=main Nodes=localhost Default=YES MaxTime=INFINITE State=UP
PartitionName=long Nodes=localhost MaxTime=INFINITE State=UP
CONF
    cat >"$scratch/etc/slurmdbd.conf" <<CONF
AuthType=auth/munge
AuthInfo=socket=$scratch/munge.socket
DbdHost=localhost
SlurmUser=root
PidFile=$scratch/slurmdbd.pid
StorageType=accounting_storage/mysql
StorageHost=127.0.0.1
StorageUser=root
CONF
    chmod 600 "$scratch/etc/slurmdbd.conf"
    # SLURM_CONF would not do: Snakemake drops it from the environment of a job's srun.
    mount --bind "$scratch/etc" /etc/slurm
    ip link set lo up
    # Slurm's address look-ups fail on a host that has only 127.0.0.1.
    ip address add 127.0.0.2/8 dev lo
    (umask 077 && head --bytes 1024 /dev/urandom >"$scratch/munge.key")
}

start() {
    "$@" >"$scratch/$1.log" 2>&1 &
    daemons+=($!)
}

await() {
    for _ in {1..150}; do
        "$@" 2>/dev/null && return
        sleep 0.2
    done
    echo "Slurm did not start ($*):" >&2
    tail --lines 20 "$scratch"/*.log >&2
    exit 1
}

node_is_idle() {
    [[ $(sinfo --noheader --format %t) == idle ]]
}

stop() {
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$scratch"
}

# Inside the namespaces, this script is process 1.
if (($$ != 1)) || [[ -z ${FRAILBANK_PRIVATE_SLURM:-} ]]; then
    if ((EUID != 0)); then
        echo "Starting Slurm needs root: try sudo make test-cluster" >&2
        exit 2
    fi
    install_if_absent
    FRAILBANK_PRIVATE_SLURM=1 exec unshare --net --pid --mount-proc --kill-child bash "$0" "$@"
fi

daemons=()
# munged refuses a socket that some users cannot reach, as they may not under $TMPDIR.
scratch=$(mktemp --directory /tmp/slurm.XXXXXX)
chmod 755 "$scratch"
trap stop EXIT
trap 'exit 1' INT TERM
unset "${!SLURM_@}" "${!SBATCH_@}"

configure
start munged --foreground --key-file "$scratch/munge.key" --socket "$scratch/munge.socket" \
    --pid-file "$scratch/munged.pid" --seed-file "$scratch/munge.seed"
await test -S "$scratch/munge.socket"
database=(--no-defaults --user=root --datadir="$scratch/db" --innodb-log-file-size=8M)
mariadb-install-db "${database[@]}" --auth-root-authentication-method=normal >"$scratch/db.log" 2>&1
start mariadbd "${database[@]}" --socket="$scratch/db.socket" --bind-address=127.0.0.1
await test -S "$scratch/db.socket"
start slurmdbd -D
await sacctmgr --noheader list cluster
start slurmctld -D
start slurmd -D -N localhost
await node_is_idle

"$@"
