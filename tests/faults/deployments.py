"""Three ways to run the service, and what can go wrong with each. A fault returns once its cause is over."""

import os
import signal
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from service.ingest.step import LARGE_BATCH
from service.store.client import for_lua
from service.store.keys import FEED_SLOT, partition_of
from service.store.log import _TRIM, saved_record
from tests.clusters import cluster
from tests.proxy import Proxy
from tests.servers import Redis, Server, wait_for

_HEALTH_CHECK_SECONDS = 0.5
FLEET = [name for number in range(4000) if partition_of(name := f"live-{number}").number < 2][:64]
"""Streams that share two logs. They are enough for a worker to hand some to another."""
_FOLDING = for_lua((True, saved_record(1, 0, only_folded=True)))[1:7]
"""How a commit says that it folds the first of them."""


class Deployment:
    """Clients reach `server` through the proxy `front`."""

    def __init__(self, server, front, **parts):
        self.server, self.front = server, front
        self.earlier_logs = ""
        vars(self).update(parts)

    def start_again(self):
        self.earlier_logs += self.server.log
        self.server.start()


@contextmanager
def _deployed(*flags, env=None, **parts):
    with Server(*flags, env=env) as server, Proxy(server.port) as front:
        yield Deployment(server, front, **parts)


@contextmanager
def own_redis():
    """Two workers, which reach one Redis through the proxy `back`."""
    with ExitStack() as stack:
        store = stack.enter_context(Redis())
        back = stack.enter_context(Proxy(store.port))
        url = f"redis://127.0.0.1:{back.port}"
        yield stack.enter_context(_deployed("--redis-url", url, "--workers", 2, store=store, back=back))


@contextmanager
def bundled():
    with tempfile.TemporaryDirectory() as folder, _deployed("--data-dir", folder, folder=Path(folder)) as deployment:
        yield deployment


@contextmanager
def clustered(wait_replicas=1, workers=2):
    env = {"SHIFTWATCH_WAIT_REPLICAS": wait_replicas}
    with cluster() as nodes, _deployed("--redis-url", nodes.url, "--workers", workers, env=env, nodes=nodes) as it:
        yield it


def _children(pid, marker):
    """The running children of a process that have `marker` in their command."""
    found = []
    for listing in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError):
            children = listing.read_text().split()
            found += [int(child) for child in children if marker in Path(f"/proc/{child}/cmdline").read_bytes()]
    return found


def _lose_reply(proxy, marker, then=None):
    """`then` runs at the worst moment: the request is carried out, and its sender does not know."""
    dropped = proxy.dropped
    proxy.drop_next_reply(marker, then)
    wait_for(lambda: proxy.dropped > dropped, what=f"a request with {marker}")


def in_a_request(proxy, marker, action):
    done = []
    _lose_reply(proxy, marker, lambda: done.append(action()))
    wait_for(lambda: done)


def _in_a_commit(run, action):
    in_a_request(run.deployment.back, b":commit:", action)


def _while_folding(run, action):
    """When the streams have been saved, or when the log has been trimmed."""
    usual, run.fleet.most_points = run.fleet.most_points, LARGE_BATCH - 1  # so that the logs are soon full
    in_a_request(run.deployment.back, run.random.choice([_FOLDING, _FOLDING, _TRIM.digest]), action)
    run.fleet.most_points = usual


def kill_worker(run):
    """It hangs first, so that it dies in the middle of its supervisor's health check as well."""
    server = run.deployment.server
    started = wait_for(lambda: (count := server.log.count("a worker started")) >= 2 and count)
    worker = run.random.choice(_children(server.process.pid, b"spawn_main"))
    _in_a_commit(run, lambda: os.kill(worker, signal.SIGSTOP))
    time.sleep(_HEALTH_CHECK_SECONDS + 0.1)
    os.kill(worker, signal.SIGKILL)
    wait_for(lambda: server.log.count("a worker started") > started, 45, "a new worker")


def kill_server(run):
    if hasattr(run.deployment, "back"):
        _in_a_commit(run, run.deployment.server.kill)
    else:
        run.deployment.server.kill()
    run.deployment.start_again()


def kill_redis(run):
    _in_a_commit(run, run.deployment.store.kill)
    run.deployment.store.start()


def drop_folding_reply(run):
    _while_folding(run, lambda: None)


def kill_redis_while_folding(run):
    _while_folding(run, run.deployment.store.kill)
    run.deployment.store.start()


def kill_server_while_folding(run):
    _while_folding(run, run.deployment.server.kill)
    run.deployment.start_again()


def _valkey(run):
    return wait_for(lambda: _children(run.deployment.server.process.pid, b"valkey-server"))[0]


def kill_bundled_valkey(run):
    os.kill(_valkey(run), signal.SIGKILL)


def kill_server_and_valkey(run):
    os.kill(_valkey(run), signal.SIGKILL)
    kill_server(run)


def drop_commit_reply(run):
    _lose_reply(run.deployment.back, b":commit:")


def drop_feed_reply(run):
    _lose_reply(run.deployment.back, b'"change_index"' if run.random.random() < 0.5 else b"{feed}:marks")


def drop_http_reply(run):
    _lose_reply(run.deployment.front, b"POST ")


def drop_keyed_reply(run):
    _lose_reply(run.deployment.front, b"Idempotency-Key")


def cut_redis_connections(run):
    run.deployment.back.cut()


def reset_redis_connections(run):
    run.deployment.back.cut(reset=True)


def cut_client_connections(run):
    run.deployment.front.cut(reset=run.random.random() < 0.5)


def flush_scripts(run):
    deployment = run.deployment
    for node in deployment.nodes.nodes if hasattr(deployment, "nodes") else [deployment.store]:
        node.client.script_flush()


def exhaust_memory(run):
    client, refused = run.deployment.store.client, run.statuses()[503]
    client.config_set("maxmemory", 1)
    wait_for(lambda: run.statuses()[503] >= refused + 5, what="refusals")
    client.config_set("maxmemory", 0)


def _fail_over(run, slot):
    primary = run.deployment.nodes.owner(slot)

    def written():
        return primary.client.info("replication")["master_repl_offset"]

    def let_writes_reach_the_primary_alone():
        before = written()
        wait_for(lambda: written() > before + 1500, what="writes")

    run.deployment.nodes.fail_over(slot, let_writes_reach_the_primary_alone)


def _busy_slot(run):
    return partition_of(run.random.choice(run.streams)).slot


def fail_over_stream(run):
    """One whose primary does not hold the feed, if there is one."""
    nodes, slots = run.deployment.nodes, [partition_of(name).slot for name in run.streams]
    _fail_over(
        run, run.random.choice([slot for slot in slots if nodes.owner(slot) is not nodes.owner(FEED_SLOT)] or slots)
    )


def fail_over_feed(run):
    _fail_over(run, FEED_SLOT)


def _migrate(run, slot):
    nodes = run.deployment.nodes
    nodes.migrate(slot, run.random.choice([node for node in nodes.primaries() if node is not nodes.owner(slot)]))
    wait_for(nodes.is_whole, what="the cluster")


def migrate_stream(run):
    _migrate(run, _busy_slot(run))


def migrate_feed(run):
    _migrate(run, FEED_SLOT)


FAULTS = {
    own_redis: [
        drop_commit_reply,
        drop_feed_reply,
        drop_http_reply,
        drop_keyed_reply,
        cut_redis_connections,
        reset_redis_connections,
        cut_client_connections,
        flush_scripts,
        exhaust_memory,
        kill_redis,
        kill_worker,
        kill_server,
        drop_folding_reply,
        kill_redis_while_folding,
        kill_server_while_folding,
    ],
    bundled: [kill_bundled_valkey, kill_server, kill_server_and_valkey],
    clustered: [migrate_stream, migrate_feed, flush_scripts, fail_over_stream, fail_over_feed],
}
