"""Ready means writable, and a failover behind one address is followed."""

import asyncio
import re

import pytest

from service.store.node import Node
from tests.clusters import has_replica
from tests.proxy import Proxy
from tests.servers import Redis, Server, free_port, wait_for
from tests.service.calls import EVERY_FIVE, configure, history, ok, path, post, problem, receive, subscribe


@pytest.mark.parametrize("stale_reads", ["yes", "no"])
def test_a_failover_behind_one_address_is_followed(stale_reads):
    with (
        Redis("--repl-diskless-sync-delay", "0", "--replica-serve-stale-data", stale_reads) as old,
        Redis("--replicaof", "127.0.0.1", str(old.port)) as new,
        Proxy(old.port) as address,
        Server("--redis-url", f"redis://127.0.0.1:{address.port}") as server,
        subscribe(server) as subscriber,
    ):
        wait_for(lambda: has_replica(old))
        configure(server.http, "s", EVERY_FIVE)
        post(server.http, "s", [5], [1])
        assert receive(subscriber)["index"] == 0
        wait_for(lambda: new.client.xlen("shiftwatch:{feed}:alarms"))

        new.client.replicaof("NO", "ONE")
        # It follows nobody, so a connection that stays with it never sees the next point.
        old.client.replicaof("127.0.0.1", free_port())
        wait_for(lambda: re.search("read.?only|MASTER", server.http.get("/readyz").text))
        for _ in range(3):
            problem(server.http.get("/readyz"), 503, "store_unavailable")
        address.point_at(new.port)

        post(server.http, "s", [5], [2])
        assert receive(subscriber)["index"] == 1
        assert history(server.http, "s")["values"] == [5, 5]
        ok(server.http.get("/readyz"))


def test_a_reader_that_connects_just_before_the_address_moves_follows_it_too():
    async def follow():
        node = Node(("127.0.0.1", address.port), {})
        try:
            assert "read only" in str(await node.send_pipelined(("SET", "key", 1), writes=True))
            assert (await node.send_dedicated(("ROLE",)))[0] == b"slave"
            address.point_at(new.port)
            async with asyncio.timeout(30):
                while (await node.send_dedicated(("ROLE",)))[0] != b"master":  # noqa: ASYNC110 (nothing signals it)
                    await asyncio.sleep(0.05)
        finally:
            await node.close()

    with Redis() as new, Redis("--replicaof", "127.0.0.1", str(new.port)) as old, Proxy(old.port) as address:
        asyncio.run(follow())


def test_it_is_not_ready_while_redis_refuses_writes():
    with Redis() as store, Server("--redis-url", store.url) as server:
        for setting, cause in (("maxmemory", "raise maxmemory"), ("min-replicas-to-write", "NOREPLICAS")):
            store.client.config_set(setting, 1)
            assert cause in problem(server.http.get("/readyz"), 503, "store_unavailable")
            assert server.http.get(path("s")).status_code == 404
            store.client.config_set(setting, 0)
            ok(server.http.get("/readyz"))
