"""What ingest costs and keeps follows the request, not what the store holds."""

import asyncio
import threading

import pytest

from detectors.online.options import ChangeSettings
from service.config.server import Settings
from service.config.stream import StreamSettings
from service.core.points import Batch
from service.ingest.detection import MAX_ALARMS
from service.runtime.worker import Worker
from service.store.keys import partition_of
from tests.servers import Redis, Server
from tests.service.calls import EVERY_FIVE, TEXTBOOK, alarms, configure, history, ok, path, post, problem


@pytest.fixture
def alone():
    """A server whose Redis nobody else uses, and whose feed keeps 500 alarms."""
    with Redis() as store, Server("--redis-url", store.url, env={"SHIFTWATCH_MAX_ALARMS": 500}) as server:
        yield store, server.http


def test_detectors_are_built_outside_the_event_loop_and_once_however_many_settings_there_are(monkeypatch):
    builders, build = [], ChangeSettings.build_model
    monkeypatch.setattr(
        ChangeSettings, "build_model", lambda given: builders.append(threading.current_thread()) or build(given)
    )
    names = [f"s{number}" for number in range(1100)]

    async def run(url):
        worker = Worker(Settings(redis_url=url))
        await worker.ingester.compile()
        builders.clear()
        own = [StreamSettings(detectors=[{**TEXTBOOK, "threshold": 9.5 + number}]) for number in range(len(names))]
        await asyncio.gather(*map(worker.ingester.configure, names, own))
        answers = await worker.ingester.ingest(dict.fromkeys(names, Batch.single(0.0)))
        await worker.close()
        return [answer.accepted for answer in answers.values()]

    with Redis() as store:
        assert asyncio.run(run(store.url)) == [1] * len(names)
    assert threading.main_thread() not in builders
    assert len(builders) == len(names)


def test_a_late_point_reads_no_more_of_a_long_history_than_of_a_short_one(alone):
    store, http = alone

    def bytes_read(name, size):
        configure(http, name)
        for start in range(0, size, 500_000):
            times = range(2 * start, 2 * min(start + 500_000, size), 2)
            post(http, name, [0] * len(times), times)
        least = float("inf")
        for turn in (1, 3, 5):  # the worker's own checks add a little now and then
            before = store.client.info("stats")["total_net_output_bytes"]
            assert post(http, name, [1, 1], [turn, 2 * size + turn])["late"] == 1
            least = min(least, store.client.info("stats")["total_net_output_bytes"] - before)
        assert history(http, name, limit=6)["values"] == [0, 1] * 3
        return least

    assert bytes_read("long", 1_500_000) < 1.5 * bytes_read("short", 150_000)


def test_late_points_all_over_a_long_history_find_their_places(http, name):
    configure(http, name)
    times = [step // 3 * 2 for step in range(180_000)]
    post(http, name, [0] * len(times), times)
    late = [-5, *range(1, 9000, 700), *range(40_000, 119_000, 1001)]
    assert post(http, name, [1] * len(late), late)["late"] == len(late)
    assert post(http, name, [0] * len(times) + [1] * len(late), times + late)["accepted"] == 0
    expected = sorted([(time, 0) for time in times] + [(time, 1) for time in late])
    assert history(http, name, limit=200_000)["values"] == [value for _, value in expected]


def test_the_cap_on_alarms_is_for_the_whole_request(alone):
    _, http = alone
    names = ["flood1", "flood2", "flood3"]
    for each in names:
        configure(http, each, EVERY_FIVE)
    body = [{"stream": each, "values": [5] * (MAX_ALARMS // 2)} for each in names]
    reply = http.post("/v1/observations", json=body)
    assert "alarms" in problem(reply, 413, "too_large")
    assert len(reply.json()["alarms"]) == MAX_ALARMS
    [refused] = reply.json()["failed"]
    assert ok(http.get(path(refused)))["count"] == 0


def test_a_receipt_stays_small_and_a_repeat_has_the_alarms_that_the_feed_keeps(alone):
    store, http = alone
    configure(http, "keyed", EVERY_FIVE)
    post(http, "keyed", [5] * 20)
    once = {"name": "keyed", "values": [5] * 400, "headers": {"Idempotency-Key": "once"}}
    first = post(http, **once)
    post(http, "keyed", [5] * 20)
    assert len(first["alarms"]) == 400
    assert post(http, **once) == first
    fields = store.client.hgetall(partition_of("keyed").record("keyed"))
    assert max(len(body) for field, body in fields.items() if field.startswith(b"r")) < 8000

    post(http, "keyed", [5] * 280)
    assert alarms(http, "keyed", limit=200) == first["alarms"][200:]
    assert post(http, **once) == first | {"alarms": first["alarms"][200:]}


def test_a_refused_write_leaves_the_labels_alone(http, name):
    stream = f"{name}.count,room=lab"
    configure(http, stream, {"kind": "glr", "model": "poisson", "mean": 4, "threshold": 30})
    assert http.post("/write", content=f"{name},room=lab count=-1").status_code == 400
    assert ok(http.get(path(stream)))["labels"] == {}
    assert http.post("/write", content=f"{name},room=lab count=1").status_code == 204
    assert ok(http.get(path(stream)))["labels"]["room"] == "lab"
