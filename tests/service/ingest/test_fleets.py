"""Many streams through the compiled step, the logs and their folding. Short logs bring up every edge."""

import asyncio
import json
from contextlib import asynccontextmanager

import numpy as np
import pytest

from service.config.server import Settings
from service.config.stream import StreamSettings
from service.core.points import Batch, Points
from service.core.times import SECOND
from service.ingest import folding
from service.ingest.detection import AlarmQuota, compile_detectors
from service.ingest.stream import Stream
from service.runtime.worker import Worker
from service.store.chunks import BEGINNING, END
from service.store.keys import ALL_PARTITIONS, partition_of
from service.store.log import RECORD_BYTES
from tests.servers import Redis
from tests.service.calls import TEXTBOOK

KINDS = [
    {},
    {"detectors": [{"kind": "glr"}, TEXTBOOK]},
    {"detectors": [{"kind": "limit", "above": 4}, {"kind": "cusum"}], "expect_every": "1d"},
    {"detectors": [{"kind": "glr"}], "input": "rate"},
    {"detectors": [{"kind": "glr"}], "input": "angle"},  # only Python can step this one
    {"detectors": []},
]
PARTITION = ALL_PARTITIONS[5]
NAMES = [name for number in range(20_000) if partition_of(name := f"s{number}") is PARTITION]


@pytest.fixture(scope="module")
def own_store():
    with Redis("--appendonly", "no") as running:
        yield running


@pytest.fixture
def store(own_store, monkeypatch):
    monkeypatch.setattr(folding, "SHORTEST_LOG", 40)
    monkeypatch.setattr(folding, "POINTS_PER_STREAM", 8)
    monkeypatch.setattr(folding, "_STREAMS_PER_COMMIT", 4)
    own_store.client.flushall()
    return own_store


@asynccontextmanager
async def running(store, count=1, **settings):
    workers = [Worker(Settings(redis_url=store.url, **settings)) for _ in range(count)]
    try:
        for worker in workers:
            await worker.ingester.compile()
        yield workers
    finally:
        for worker in workers:
            await worker.close()


def batch(values, first_second):
    return Batch.of(np.array(values, float), SECOND * (first_second + np.arange(len(values))))


async def stored(worker, name):
    points, _ = await worker.store.history.read(name, BEGINNING, END, 10**6)
    return points


def log_length(store):
    return store.client.strlen(PARTITION.log) // RECORD_BYTES


def plain(alarms):
    return [json.loads(alarm) | {"id": 0, "incident": 0} for alarm in alarms]


class Sensor:
    """Its reference is a stream that stays in Python's hands, and is never stored."""

    def __init__(self, name, kind, random):
        self.settings, self.random, self.sent, self.count, self.total = StreamSettings(**kind), random, [], 0, 0.0
        self.engines = compile_detectors(self.settings.zoned_detectors)
        self.reference = Stream.new(name, self.settings, 0)
        assert self.reference.resume()

    def next_batch(self):
        size = self.random.choice([1, 3, 70], p=[0.8, 0.19, 0.01])
        values = self.random.normal(8 * (self.count // 150 % 2), 1, size)
        if self.settings.input == "rate":
            values = self.total + np.cumsum(values + 10)
            self.total = values[-1] * (self.random.random() > 0.01)
        values[self.random.random(size) < 0.03] = np.nan
        self.count += size
        self.sent.append((made := batch(values, self.count - size)).timed)
        return made, self.reference.append(made, 0, AlarmQuota(), None, {})


@pytest.mark.parametrize(
    ("count", "cache_bytes", "switching"),
    [(1, 2**30, 0), (1, 40_000, 0), (2, 2**30, 0.02), (2, 2**30, 0.5)],
    ids=["one worker", "little memory", "two workers", "two workers by turns"],
)
def test_answers_history_and_states_equal_those_of_plain_streams(store, count, cache_bytes, switching):
    async def scenario():
        random = np.random.default_rng(count)
        names = [*NAMES[:12], *(f"other{number}" for number in range(6))]
        sensors = {name: Sensor(name, KINDS[place % len(KINDS)], random) for place, name in enumerate(names)}
        homes, alarms = dict.fromkeys(names, 0), 0
        async with running(store, count, cache_bytes=cache_bytes) as workers:
            for name, sensor in sensors.items():
                await workers[0].ingester.configure(name, sensor.settings)
            for _ in range(200):
                requests, expected = [{} for _ in workers], {}
                for name in names:
                    homes[name] ^= random.random() < switching
                    if random.random() < 0.9:
                        requests[homes[name]][name], expected[name] = sensors[name].next_batch()
                sending = (worker.ingester.ingest(own) for worker, own in zip(workers, requests, strict=True))
                for answers in await asyncio.gather(*sending):
                    for name, answer in answers.items():
                        assert (*answer[:4], plain(answer.alarms)) == (
                            *expected[name][:4],
                            plain(expected[name].alarms),
                        )
                        alarms += len(answer.alarms)
            assert alarms > 30
            assert int(store.client.hget(PARTITION.log_head, "start")) > 1000
            for name, sensor in sensors.items():
                assert (await stored(workers[-1], name)).pack() == Points.join(sensor.sent).pack()
                assert (loaded := Stream(name, await workers[0].store.streams.load(name))).resume()
                assert loaded.detection.saved() == sensor.reference.detection.saved()
                assert (loaded.detected_points, loaded.input.state) == (
                    sensor.reference.detected_points,
                    sensor.reference.input.state,
                )

    asyncio.run(scenario())


def test_a_log_stays_short_though_its_idle_streams_belong_to_a_worker_that_is_gone(store):
    async def scenario():
        idle, busy = NAMES[:100], NAMES[100]
        async with running(store) as [gone]:
            for second in range(3):
                await gone.ingester.ingest({name: batch([second], second) for name in idle})
        assert log_length(store) > 200
        async with running(store) as [worker]:
            for second in range(0, 4000, 20):
                await worker.ingester.ingest({busy: batch([0] * 20, second)})
            assert log_length(store) < 200
            for name in idle:
                assert (await stored(worker, name)).values.tolist() == [0, 1, 2]

    asyncio.run(scenario())


def test_a_worker_that_is_far_behind_catches_up_on_long_logs(store, monkeypatch):
    monkeypatch.setattr(folding, "SHORTEST_LOG", 10**6)

    async def scenario():
        names = [name for number in range(8000) if partition_of(name := f"s{number}").number < 3]
        async with running(store, 2) as (behind, ahead):
            for name in names:
                await behind.ingester.configure(name, StreamSettings(detectors=[]))
            for first in range(0, 1000, 50):
                await ahead.ingester.ingest({name: batch([1] * 50, first) for name in names})
            assert sum(store.client.strlen(part.log) for part in ALL_PARTITIONS[:2]) > 2**22  # over one call's share
            answers = await behind.ingester.ingest({name: batch([1, 2], 999) for name in names})
            assert answers.total[:2] == (len(names), len(names))
            assert (await stored(ahead, names[0])).values.tolist() == [1] * 1000 + [2]

    asyncio.run(scenario())


def test_a_stream_that_is_made_again_has_none_of_the_deleted_ones_points(store):
    async def scenario():
        async with running(store, 2) as (first, second):
            for at in range(3):
                await first.ingester.ingest({"s": batch([1], at)})
            assert await second.store.streams.delete("s")
            assert (await first.ingester.ingest({"s": batch([2], 3)}))["s"].accepted == 1
            assert (await stored(second, "s")).values.tolist() == [2]

    asyncio.run(scenario())


def test_a_worker_notices_when_the_log_is_taken_back_and_written_again_to_the_same_length(store):
    """As after a failover to a replica that was behind."""

    async def scenario():
        name = NAMES[0]
        async with running(store, 2) as (first, second):
            for at in range(2):
                await first.ingester.ingest({name: batch([1], at)})
            behind = store.client.get(PARTITION.log)
            await first.ingester.ingest({name: batch([2], 2)})
            length = log_length(store)
            store.client.set(PARTITION.log, behind)
            await second.ingester.ingest({name: batch([3], 9)})
            assert log_length(store) == length
            assert (await first.ingester.ingest({name: batch([4], 5)}))[name].late == 1
            assert (await stored(first, name)).values.tolist() == [1, 1, 4, 3]

    asyncio.run(scenario())
