#!/bin/sh
# Joins the nodes given as ADDRESS:PORT into a cluster with one replica for each primary, unless they are one already.
# Then waits until it can take writes.
set -eu

ask() {
    address=$1
    shift
    redis-cli -h "${address%:*}" -p "${address##*:}" "$@"
}

is_ready() {
    ask "$1" cluster info | grep -q '^cluster_state:ok' &&
        ask "$1" info replication | grep -Eq '^master_link_status:up|^slave0:.*state=online'
}

if ask "$1" cluster info | grep -q '^cluster_slots_assigned:0'; then
    redis-cli --cluster create "$@" --cluster-replicas 1 --cluster-yes
fi

waited=0
for node in "$@"; do
    until is_ready "$node"; do
        waited=$((waited + 1))
        if [ "$waited" -gt 1500 ]; then
            echo "$node is not ready after five minutes: see its log, and 'redis-cli --cluster check $node'" >&2
            exit 1
        fi
        sleep 0.2
    done
done
echo "The cluster is ready."
