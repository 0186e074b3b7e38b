"""The chunked store on a real Redis, held against a sorted list. Chunks are made tiny, so that every edge comes up."""

import asyncio
import uuid

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from service.config.server import Settings
from service.config.stream import StreamSettings
from service.core.points import Batch
from service.ingest import stream as stream_module
from service.ingest import table
from service.runtime.worker import Worker
from service.store import chunks, history
from service.store.chunks import BEGINNING, END, Position

POINTS = st.lists(st.tuples(st.integers(-10, 30), st.sampled_from([0.0, 1.0, 2.0, 3.0])), max_size=25)


@pytest.fixture
def tiny_chunks(monkeypatch):
    monkeypatch.setattr(stream_module, "TAIL_POINTS", 3)
    monkeypatch.setattr(stream_module, "SAVE_EVERY", 3)
    monkeypatch.setattr(table, "SAVE_EVERY", 3)
    monkeypatch.setattr(chunks, "_CHUNK_POINTS", 2)
    monkeypatch.setattr(history, "_CHUNKS_PER_PAGE", 3)
    monkeypatch.setattr(history, "_SUMMARIES_PER_PAGE", 3)


def take(stored, points):
    fresh = [point for point in points if point not in stored]
    late = [point for point in fresh if stored and point[0] < stored[-1][0]]
    stored[:] = sorted(stored + fresh, key=lambda point: point[0])
    return len(fresh), len(points) - len(fresh), len(late)


def batch_of(points):
    return Batch.of(np.array([value for _, value in points]), np.array([time * 1000 for time, _ in points], np.int64))


async def read(worker, name, start, end, page):
    found = []
    while start:
        points, start = await worker.store.history.read(name, start, end, page)
        found += zip((points.times // 1000).tolist(), points.values.tolist(), strict=True)
    return found


def on_workers(store, scenario):
    async def run():
        workers = [Worker(Settings(redis_url=store.url)) for _ in range(2)]
        try:
            for worker in workers:
                await worker.ingester.compile()
            await scenario(workers, uuid.uuid4().hex)
        finally:
            for worker in workers:
                await worker.close()

    asyncio.run(run())


@settings(max_examples=120, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    rounds=st.lists(st.tuples(st.integers(0, 1), st.lists(POINTS, min_size=1, max_size=3)), min_size=1, max_size=6),
    span=st.tuples(st.integers(-11, 31), st.integers(-11, 31)),
    page=st.integers(1, 40),
)
def test_history_and_counts_equal_the_list(store, tiny_chunks, rounds, span, page):
    async def scenario(workers, name):
        stored, live = [], 0
        for which, requests in rounds:
            answers = await asyncio.gather(
                *(workers[which].ingester.ingest({name: batch_of(each)}) for each in requests)
            )
            expected = [take(stored, points) for points in requests]
            assert [answer[name][:3] for answer in answers] == expected
            live += sum(accepted - late for accepted, _, late in expected)
        assert await read(workers[0], name, BEGINNING, END, page) == stored
        within = [point for point in stored if span[0] <= point[0] < span[1]]
        assert await read(workers[0], name, Position(span[0] * 1000), Position(span[1] * 1000), page) == within
        loaded = stream_module.Stream(name, await workers[0].store.streams.load(name))
        assert loaded.resume()
        assert (loaded.record.size, loaded.detected_points, loaded.detection.statuses()[0].seen) == (
            len(stored),
            live,
            live,
        )

    on_workers(store, scenario)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(requests=st.lists(POINTS, min_size=1, max_size=5), keep=st.integers(1, 30), by_time=st.booleans())
def test_retention_leaves_the_end_of_the_list_and_frees_the_rest(store, tiny_chunks, requests, keep, by_time):
    async def scenario(workers, name):
        worker, stored = workers[0], []
        for points in requests:
            await worker.ingester.ingest({name: batch_of(points)})
            take(stored, points)
        retention = StreamSettings(retention=f"{keep}ms" if by_time else keep)
        for _ in range(2):  # the second waits behind the trim that the first sets off
            await worker.ingester.configure(name, retention)
        kept = [point for point in stored if point[0] >= stored[-1][0] - keep] if by_time else stored[-keep:]
        assert await read(worker, name, BEGINNING, END, 7) == kept
        record = await worker.store.streams.load(name)
        assert (await worker.store.history.kept(name, record)).size == len(kept)
        oldest = await worker.store.history.oldest_summaries(name, 1)
        assert record.size - len(kept) < (oldest[0].size if oldest else max(1, record.tail.size))

    on_workers(store, scenario)
