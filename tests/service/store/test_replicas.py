"""With `wait_replicas`, nothing is built on a write that a failover could take back."""

import asyncio
import signal

import numpy as np
import pytest

from service.config.server import Settings
from service.store import client
from service.store.chunks import BEGINNING, END
from service.store.commits import outbox_entry
from service.store.keys import partition_of
from service.store.store import Store
from tests.clusters import has_replica
from tests.servers import Redis, Server, wait_for
from tests.service.calls import post


@pytest.fixture
def primary(monkeypatch):
    """Its replica is connected, but takes no more writes."""
    monkeypatch.setattr(client, "_RETRY_SECONDS", 0)
    with (
        Redis("--repl-diskless-sync-delay", "0") as running,
        Redis("--replicaof", "127.0.0.1", str(running.port)) as replica,
    ):
        wait_for(lambda: has_replica(running))
        replica.process.send_signal(signal.SIGSTOP)
        yield running


def outcomes(primary, wait_replicas, *calls):
    """What each call gives, or raises, with a store of its own."""

    async def outcome(call):
        store = Store(Settings(redis_url=primary.url, wait_replicas=wait_replicas))
        try:
            return await call(store)
        finally:
            await store.close()

    async def together():
        return await asyncio.gather(*map(outcome, calls), return_exceptions=True)

    return asyncio.run(together())


def test_an_entry_that_another_worker_put_in_the_feed_stays_in_the_outbox_until_a_replica_has_it(primary):
    def publish(store):
        return store.alarms.publish(partition_of("s"), [(b"5-0", (b"note", outbox_entry("s", [(1, b"{}")])))])

    assert outcomes(primary, 0, publish) == [((5, 0), False)]
    assert "0 of 1 replicas" in str(outcomes(primary, 1, publish))


def test_a_resend_is_not_judged_by_a_receipt_or_a_chunk_that_no_replica_has(primary):
    """After a failover the stream would have its old version again, so the version check would not notice."""
    with Server("--redis-url", primary.url) as hasty:
        post(hasty.http, "s", [0] * 2000, headers={"Idempotency-Key": "once"})
    [key] = primary.client.zrange(partition_of("s").receipts("s"), 0, -1)
    [summaries] = outcomes(primary, 0, lambda store: store.history.summaries("s", BEGINNING, END))
    reads = (
        lambda store: store.streams.receipt("s", key),
        lambda store: store.history._chunks("s", summaries),
        lambda store: store.history.chunks_at("s", np.array([summaries[0].first.time]), END.time),
        lambda store: store.history.oldest_summaries("s", 1),
    )
    assert ["0 of 1 replicas" in str(each) for each in outcomes(primary, 1, *reads)] == [True] * 4
