"""A worker in this process, which repeats its alerts often, against a real Alertmanager."""

import asyncio
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from service.alarms import backoff
from service.alarms.sample import failures
from service.alarms.webhooks import sender
from service.config.group import GroupSettings
from service.config.server import Settings
from service.config.stream import StreamSettings
from service.config.webhooks import Webhook
from service.core.points import Batch
from service.core.times import SECOND
from service.ingest.jobs import Resolve
from service.runtime.worker import Worker
from tests.alertmanager import alertmanager
from tests.receivers import Receiver
from tests.servers import Redis, free_port, until
from tests.service.calls import EVERY_FIVE
from tests.service.groups.machines import readings


@pytest.fixture(scope="module")
def store():
    with Redis() as running:
        yield running


@pytest.fixture
def port():
    return free_port()


@pytest.fixture
def started(tmp_path, port):
    with Receiver() as far:
        yield lambda prefix="": alertmanager(tmp_path, port, far, prefix)


@pytest.fixture
def working(store, name, port, monkeypatch):
    monkeypatch.setattr(sender, "REPEAT_SECONDS", 0.05)
    monkeypatch.setattr(backoff, "FIRST_PAUSE_SECONDS", 0.02)
    monkeypatch.setattr(backoff, "LONGEST_PAUSE_SECONDS", 0.16)
    monkeypatch.setattr("service.store.alarms._BLOCK_MILLISECONDS", 50)

    @asynccontextmanager
    async def run(**options):
        webhook = {"name": name, "url": f"http://127.0.0.1:{port}", "format": "alertmanager", **options}
        worker = Worker(Settings(redis_url=store.url, webhooks=[webhook]))
        worker.start()
        try:
            yield worker
        finally:
            await worker.close()

    return run


async def change(worker, *streams):
    for stream in streams:
        await worker.ingester.configure(stream, StreamSettings(detectors=[EVERY_FIVE]))
        await worker.ingester.ingest({stream: Batch.of(np.array([5.0]))})


async def silence(worker, *streams):
    for stream in streams:
        await worker.ingester.configure(stream, StreamSettings(expect_every="10ms"))


def starts(firing):
    return {alert["labels"]["stream"]: alert["startsAt"] for alert in firing()}


def test_an_address_may_have_a_path_prefix(started, port):
    paths = ["/ops/alerts", "/ops/alerts/", "/ops/alerts/api/v2/alerts", "/ops/alerts?team=cold"]
    webhooks = [Webhook(url=f"http://127.0.0.1:{port}{path}", format="alertmanager") for path in paths]
    with started("/ops/alerts") as firing:
        assert asyncio.run(failures(webhooks, None)) == [""] * len(paths)
        assert firing()


def test_firing_alerts_survive_restarts_of_alertmanager_and_of_the_worker(started, working):
    async def scenario():
        async with working() as worker:
            with started() as firing:
                await change(worker, "changed")
                await silence(worker, "quiet")
                await until(lambda: starts(firing).keys() == {"changed", "quiet"})
                first = starts(firing)
            with started() as firing:
                await until(lambda: starts(firing) == first)
        with started() as firing:
            assert not firing()
            async with working():
                await until(lambda: starts(firing) == first)

    asyncio.run(scenario())


def test_an_alert_ends_with_its_cause_and_is_then_forgotten(started, working):
    async def scenario():
        with started() as firing:
            async with working() as worker:
                await change(worker, "changed, deleted")
                await silence(worker, "deleted", "not expected", "returned", "still quiet")
                await until(lambda: len(firing()) == 5)
                await worker.delete("changed, deleted")
                await worker.ingester.configure("not expected", StreamSettings())
                await worker.ingester.configure("returned", StreamSettings(expect_every="1h"))
                await worker.ingester.ingest({"returned": Batch.of(np.array([1.0]))})
                await worker.delete("deleted")
                await until(lambda: starts(firing).keys() == {"still quiet"})

    asyncio.run(scenario())


def test_an_all_clear_ends_its_detectors_alert_and_fires_none(started, working):
    async def scenario():
        with started() as firing:
            async with working() as worker:
                limits = [{"kind": "limit", "name": f"over {limit}", "above": limit} for limit in (1, 5)]
                await worker.ingester.configure("hot", StreamSettings(detectors=limits))
                await worker.ingester.ingest({"hot": Batch.single(9.0)})
                await until(lambda: len(mine(firing)) == 2)
                await worker.ingester.ingest({"hot": Batch.single(3.0)})
                await until(lambda: mine(firing) == ["over 1"])

    def mine(firing):
        return [alert["labels"]["detector"] for alert in firing() if alert["labels"]["stream"] == "hot"]

    asyncio.run(scenario())


def test_repeating_a_change_does_not_prolong_it_and_nothing_is_kept_after_its_end(working, store, name):
    async def scenario():
        async with working(url=far.url, firing_for="500ms") as worker:
            await change(worker, name)
            await until(lambda: len(far.taken) > 1)
            await until(lambda: not store.client.keys(f"*{name}:firing"))

    with Receiver() as far:
        asyncio.run(scenario())
    ends = [alert["endsAt"] for request in far.taken for alert in request.json]
    assert max(ends) == ends[0]


def test_an_alert_fires_for_as_long_as_its_incident_and_resolves_without_waiting_for_a_repeat(
    started, working, name, monkeypatch
):
    async def scenario():
        with started() as firing:
            monkeypatch.setattr(sender, "REPEAT_SECONDS", 1e9)
            async with working(streams=name) as worker:
                await change(worker, name)
                await until(firing)
                [alert] = firing()
                assert datetime.fromisoformat(alert["endsAt"]) > datetime.now(UTC) + timedelta(days=1)
                assert await worker.ingester.do(name, Resolve(alert["annotations"]["incident"], "accepted", None))
                await until(lambda: not firing())

    asyncio.run(scenario())


def test_a_groups_alert_fires_as_long_as_its_incident(started, working, name):
    times, values = readings(900, fault=slice(0))
    values[700:, 0] += 8
    batches = {f"{name}.{place}": Batch.of(column.copy(), times * SECOND) for place, column in enumerate(values.T)}

    async def run(firing):
        async with working(streams=[name]) as worker:
            await worker.groups.configure(name, GroupSettings(streams=list(batches)))
            await worker.ingester.ingest(batches)
            await until(firing)
            [first] = firing()
            await until(lambda: firing()[0]["endsAt"] > first["endsAt"])  # it has been repeated
            await worker.groups.resolve(name, first["annotations"]["incident"], "accepted", None)
            await until(lambda: not firing())

    with started() as firing:
        asyncio.run(run(firing))
