"""Redis with replicas, on loopback: a cluster of three primaries, and a primary watched by a Sentinel."""

import subprocess
from contextlib import ExitStack, contextmanager, suppress

import redis

from tests.servers import Redis, free_port, redis_binary, wait_for

_QUICK_SYNC = "--repl-diskless-sync-delay", "0"


def has_replica(primary):
    replicas = primary.client.info("replication")
    return any(
        name.startswith("slave") and isinstance(it, dict) and it["state"] == "online" for name, it in replicas.items()
    )


@contextmanager
def cut_off(primary, replica):
    """Meanwhile the replica gets none of the primary's writes, since it cannot log in."""
    replica.client.config_set("masterauth", "wrong")
    primary.client.client_kill_filter(_type="replica")
    try:
        yield
    finally:
        replica.client.config_set("masterauth", "")


class Cluster:
    def __init__(self, nodes):
        self.nodes = nodes
        self.url = "redis://" + ",".join(f"127.0.0.1:{node.port}" for node in nodes)

    def owner(self, slot, asking=None):
        ranges = (asking or self.running()[0]).client.execute_command("CLUSTER", "SLOTS")
        port = next(primary[1] for first, last, primary, *_ in ranges if first <= slot <= last)
        return next(node for node in self.nodes if node.port == port)

    def replica_of(self, primary):
        return next(node for node in self.nodes if node.client.info("replication").get("master_port") == primary.port)

    def fail_over(self, slot, meanwhile=lambda: None):
        """Kill a slot's primary, whose replica misses what is written `meanwhile`, and bring it back as a replica."""
        primary = self.owner(slot)
        replica = self.replica_of(primary)
        with cut_off(primary, replica):
            meanwhile()
            primary.kill()
        wait_for(lambda: all(self.owner(slot, node) is replica for node in self.running()), 60, "the failover")
        primary.start()
        wait_for(self.is_whole, 60, "the cluster")

    def running(self):
        return [node for node in self.nodes if node.process.poll() is None]

    def primaries(self):
        return [node for node in self.running() if node.client.info("replication")["role"] == "master"]

    def is_whole(self):
        """Three primaries, each with a replica, and every node agreeing on them."""
        with suppress(redis.RedisError):
            views = [sorted(node.client.execute_command("CLUSTER", "SLOTS")) for node in self.nodes]
            shapes = {
                tuple((first, last, *(each[1] for each in servers)) for first, last, *servers in view) for view in views
            }
            states = [node.client.execute_command("CLUSTER", "INFO") for node in self.nodes]
            primaries = self.primaries()
            agreed = len(shapes) == 1 and all(len(span) == 4 for span in next(iter(shapes)))
            return agreed and all(b"cluster_state:ok" in state for state in states) and all(map(has_replica, primaries))

    def migrate(self, slot, target):
        source = self.owner(slot)
        target.client.execute_command("CLUSTER", "SETSLOT", slot, "IMPORTING", node_id(source))
        source.client.execute_command("CLUSTER", "SETSLOT", slot, "MIGRATING", node_id(target))
        while keys := source.client.execute_command("CLUSTER", "GETKEYSINSLOT", slot, 1):
            try:
                source.client.execute_command("MIGRATE", "127.0.0.1", target.port, keys[0], 0, 5000)
            except redis.ResponseError as error:
                if "CLUSTERDOWN" not in str(error):  # on a busy machine, nodes now and then think each other dead
                    raise
                wait_for(self.is_whole, what="the cluster")
        for node in dict.fromkeys([target, source, *self.primaries()]):
            node.client.execute_command("CLUSTER", "SETSLOT", slot, "NODE", node_id(target))


def node_id(node):
    return node.client.execute_command("CLUSTER", "MYID")


@contextmanager
def cluster():
    with ExitStack() as stack:
        buses = [free_port() for _ in range(6)]
        options = "--cluster-enabled", "yes", "--cluster-node-timeout", "1000", "--cluster-replica-validity-factor", "0"
        options += "--cluster-allow-replica-migration", "no", "--repl-ping-replica-period", "1", *_QUICK_SYNC
        nodes = [stack.enter_context(Redis(*options, "--cluster-port", str(bus))) for bus in buses]
        for number, node in enumerate(nodes):
            node.client.execute_command("CLUSTER", "SET-CONFIG-EPOCH", number + 1)
        for number, primary in enumerate(nodes[:3]):
            primary.client.execute_command(
                "CLUSTER", "ADDSLOTSRANGE", number * 16384 // 3, (number + 1) * 16384 // 3 - 1
            )
        for node in nodes:
            for other, bus in zip(nodes, buses, strict=True):
                node.client.execute_command("CLUSTER", "MEET", "127.0.0.1", other.port, bus)
        for primary, replica in zip(nodes[:3], nodes[3:], strict=True):
            wait_for(
                lambda primary=primary, replica=replica: (
                    node_id(primary) in replica.client.execute_command("CLUSTER", "NODES")
                )
            )
            replica.client.execute_command("CLUSTER", "REPLICATE", node_id(primary))
        running = Cluster(nodes)
        wait_for(running.is_whole, 60, "the cluster")
        yield running


@contextmanager
def two_primaries(options=lambda: (), binary=None):
    """The least cluster in which a node sends clients to another. `options()` gives each node's further options."""
    with ExitStack() as stack:
        buses = [free_port(), free_port()]
        nodes = [
            stack.enter_context(
                Redis("--cluster-enabled", "yes", "--cluster-port", str(bus), *options(), binary=binary)
            )
            for bus in buses
        ]
        for number, node in enumerate(nodes):
            node.client.execute_command("CLUSTER", "ADDSLOTSRANGE", number * 8192, number * 8192 + 8191)
        nodes[0].client.execute_command("CLUSTER", "MEET", "127.0.0.1", nodes[1].port, buses[1])
        wait_for(lambda: all(b"cluster_state:ok" in node.client.execute_command("CLUSTER", "INFO") for node in nodes))
        yield nodes


@contextmanager
def sentinel(password):
    """The address, the primary and the replica."""
    login = "--requirepass", password, "--masterauth", password, *_QUICK_SYNC
    with (
        Redis(*login, password=password) as primary,
        Redis(*login, "--replicaof", "127.0.0.1", str(primary.port), password=password) as replica,
    ):
        wait_for(lambda: has_replica(primary))
        port, settings = free_port(), primary.folder / "sentinel.conf"
        settings.write_text(
            f"bind 127.0.0.1\nport {port}\nrequirepass watch\nsentinel monitor main 127.0.0.1 {primary.port} 1\n"
            f"sentinel auth-pass main {password}\nsentinel down-after-milliseconds main 500\n"
        )
        with (
            subprocess.Popen([redis_binary(), settings, "--sentinel"], stdout=subprocess.DEVNULL) as watcher,
            redis.Redis("127.0.0.1", port, password="watch", protocol=2) as client,
        ):
            try:

                def knows_the_replica():
                    with suppress(redis.ConnectionError):
                        return any(each["master-link-status"] == "ok" for each in client.sentinel_slaves("main"))

                wait_for(knows_the_replica)
                hosts = f"127.0.0.1:{free_port()},127.0.0.1:{port}"  # the first is down
                yield f"redis+sentinel://:{password}@{hosts}/main?sentinel_password=watch", primary, replica
            finally:
                watcher.kill()
