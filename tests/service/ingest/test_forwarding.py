"""Workers of one server, here in one process, that hand each other points through their sockets."""

import asyncio
import tempfile
import uuid
from contextlib import asynccontextmanager
from pathlib import Path

import pytest

from service.config.server import Settings
from service.config.stream import StreamSettings
from service.core.points import Batch
from service.core.times import SECOND, TimeReader
from service.runtime.worker import Worker
from service.sources.formats.line_protocol import read_lines
from service.store.chunks import BEGINNING, END
from service.store.keys import partition_of


@pytest.fixture
def names():
    return [f"{prefix}.v,host={number}" for prefix in [uuid.uuid4().hex] for number in range(100)]


@asynccontextmanager
async def workers_of_one_server(store):
    """Gives a function that starts one."""
    workers = []

    async def start():
        workers.append(worker := Worker(Settings(redis_url=store.url)))
        await worker.ingester.compile()
        await worker.ingester.forwarder.listen(Path(folder), 2)
        return worker

    with tempfile.TemporaryDirectory() as folder:
        try:
            yield start
        finally:
            for worker in workers:
                await worker.close()


def held(worker, names):
    return {name for name in names if worker._writer._table.get(name)}


def of_second_worker(names):
    return [name for name in names if partition_of(name).number % 2]


async def send(worker, names, second):
    return await worker.ingester.ingest({name: Batch.single(second, second * SECOND) for name in names})


def test_each_stream_is_in_one_workers_memory_with_its_labels_and_answers_come_back(store, names):
    async def scenario():
        async with workers_of_one_server(store) as start:
            first, second = await start(), await start()
            alarming, refusing, duplicate, missing, *_ = theirs = of_second_worker(names)
            await second.ingester.configure(alarming, StreamSettings(detectors=[{"kind": "limit", "above": 2.5}]))
            await second.ingester.configure(refusing, StreamSettings(detectors=[{"kind": "glr", "model": "poisson"}]))
            for at, worker in enumerate([first, second]):
                body = "".join(f"{name.replace('.v', '')} v={at} {at}\n" for name in names).encode()
                parsed = read_lines(body, worker.ingester.context(TimeReader()), "s")
                assert (await worker.ingester.ingest(parsed.batches, labels=parsed.labels)).total.accepted == 100
            assert (held(first, names), held(second, names)) == (set(names) - set(theirs), set(theirs))
            labels = (await first.store.streams.load(missing)).metadata.labels
            assert labels["host"] == missing.partition("=")[2]

            batches = {name: Batch.single(3.5, 3 * SECOND) for name in names}
            batches |= {duplicate: Batch.single(1, SECOND), missing: Batch.single(float("nan"), 3 * SECOND)}
            answers = await first.ingester.ingest(batches)
            assert answers.total[:4] == (97, 1, 0, 1)
            assert answers.total.alarms == answers[alarming].alarms != []
            assert (answers[theirs[-1]].accepted, answers[refusing].status) == (1, 422)

    asyncio.run(scenario())


def test_a_worker_does_all_itself_while_the_other_is_away_and_a_new_one_takes_its_place(store, names):
    async def scenario():
        async with workers_of_one_server(store) as start:
            first, second = await start(), await start()
            await send(first, names, 1)
            await second.close()
            await asyncio.sleep(0.05)  # for the end of the connection to arrive
            assert (await send(first, names, 2)).total.accepted == 100
            third = await start()
            assert (await send(first, names, 3)).total.accepted == 100
            assert held(third, names) == set(of_second_worker(names))
            for name in names:
                assert (await first.store.history.read(name, BEGINNING, END, 9))[0].values.tolist() == [1, 2, 3]

    asyncio.run(scenario())


def test_points_that_a_worker_had_when_it_died_are_not_acknowledged(store, names):
    async def scenario():
        async with workers_of_one_server(store) as start:
            first, second = await start(), await start()
            second.ingester.forwarder._take = lambda *_: asyncio.current_task().cancel()
            answers = await send(first, names, 1)
            second.ingester.forwarder._unanswered.clear()
            assert {name: error.status for name, error in answers.failed.items()} == dict.fromkeys(
                of_second_worker(names), 503
            )
            assert answers.total.accepted == 100 - len(answers.failed)

    asyncio.run(scenario())
