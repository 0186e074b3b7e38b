"""A worker in this process, with short pauses, against receivers that misbehave."""

import asyncio
import time
from contextlib import asynccontextmanager
from email.utils import formatdate

import numpy as np
import pytest
from prometheus_client import REGISTRY

from service.alarms import backoff
from service.alarms.webhooks import receiver
from service.config.server import Settings
from service.core.points import Batch
from service.runtime.worker import Worker
from tests.receivers import SECRET, Receiver
from tests.servers import Redis, free_port, until
from tests.service.calls import EVERY_FIVE


@pytest.fixture(scope="module")
def store():
    with Redis() as running:
        yield running


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(backoff, "FIRST_PAUSE_SECONDS", 0.02)
    monkeypatch.setattr(backoff, "LONGEST_PAUSE_SECONDS", 0.16)


@pytest.fixture
def working(store, name):
    """A worker with a webhook for the stream `name`, as a function that raises so many alarms on it."""

    @asynccontextmanager
    async def run(url, form=None, **settings):
        webhook = {"name": name, "streams": name, "url": url, **({"format": form} if form else {"secret": SECRET})}
        rules = [{"match": "*", "detectors": [EVERY_FIVE]}]
        worker = Worker(Settings(redis_url=store.url, webhooks=[webhook] if url else [], rules=rules, **settings))
        worker.start()
        try:
            yield lambda count, stream=name: worker.ingester.ingest({stream: Batch.of(np.full(count, 5.0), None)})
        finally:
            await worker.close()

    return run


def indexes(requests):
    return [request.json["data"]["index"] for request in requests]


def metric(name, metric, **labels):
    return REGISTRY.get_sample_value(f"shiftwatch_webhook_{metric}", {"webhook": name, **labels})


def test_a_new_webhook_gets_none_of_the_past_and_a_known_one_all_that_it_missed(working, name):
    async def scenario():
        async with working(None) as alarm:
            await alarm(2)
        await asyncio.sleep(0.01)  # cursors count milliseconds
        async with working(far.url) as alarm:
            await alarm(1, "another")
            await alarm(1)
            await until(lambda: far.taken)
        async with working(None) as alarm:
            await alarm(2)
        async with working(far.url):
            await until(lambda: 4 in indexes(far.taken))

    with Receiver() as far:
        asyncio.run(scenario())
    assert {request.json["data"]["stream"] for request in far.taken} == {name}
    assert indexes(far.taken) in ([2, 3, 4], [2, 2, 3, 4])


def test_failures_of_every_kind_are_tried_again_in_order_after_growing_pauses(working, name, monkeypatch, caplog):
    monkeypatch.setattr(receiver, "TIMEOUT_SECONDS", 0.5)
    answers = [500, (302, {"Location": "/elsewhere"}, b""), (404, {}, b"no /hunter2"), "hang"]
    answers += [
        (403, {}, b"action_prohibited"),
        (429, {"Retry-After": "1"}, b""),
        (200, {"Content-Length": 10**12}, bytes(10**6)),
    ]

    def answer(_):
        given = answers.pop(0) if answers else 200
        return far.closing.wait() and 500 if given == "hang" else given

    async def scenario():
        async with working(f"{far.url}/hunter2") as alarm:
            await alarm(2)
            await until(lambda: metric(name, "failing") == 1 and metric(name, "lag_seconds") > 0.1)
            await until(lambda: metric(name, "alarms_total", outcome="delivered") == 2)
            assert metric(name, "failing") == 0

    with Receiver(answer) as far:
        asyncio.run(scenario())
    assert indexes(far.taken) == [0, 1]
    assert indexes(far.requests) == [0] * (len(far.requests) - 1) + [1]
    assert len({request.headers["webhook-id"] for request in far.requests}) == 2
    assert {request.path for request in far.requests} == {"/hunter2"}
    assert (np.diff([request.time for request in far.requests[:7]]) >= [0.02, 0.04, 0.08, 0.16, 0.16, 1]).all()
    assert metric(name, "failures_total") >= 6
    assert "did not answer" in caplog.text
    assert "403 (action_prohibited)" in caplog.text
    assert "hunter2" not in caplog.text


def test_retry_after_may_be_a_date_and_is_bounded():
    assert 50 < receiver.seconds_to_wait(formatdate(time.time() + 60, usegmt=True)) <= 60
    odd = ["", "soon", "-5", "nan", "²", "Mon, 01 Jan 99999 00:00:00 GMT", "9" * 400]
    assert list(map(receiver.seconds_to_wait, odd)) == [0] * 6 + [3600]


def test_one_message_that_is_always_refused_is_given_up_and_blocks_nothing(working, name):
    async def scenario():
        async with working(far.url) as alarm:
            await alarm(4)
            await until(lambda: len(far.taken) == 3)

    with Receiver(lambda request: 400 if indexes([request]) == [1] else 200) as far:
        asyncio.run(scenario())
    assert indexes(far.taken) == [0, 2, 3]
    assert metric(name, "alarms_total", outcome="refused") == 1


@pytest.mark.parametrize("count", [2, 25])
@pytest.mark.parametrize("restart", [False, True])
def test_a_receiver_that_refuses_everything_for_a_while_loses_nothing(working, name, count, restart, monkeypatch):
    monkeypatch.setattr(backoff, "LONGEST_PAUSE_SECONDS", 0.02)

    async def recovery():
        far.answer = lambda _: 200
        await until(lambda: set(indexes(far.taken)) == set(range(count)))

    async def scenario():
        async with working(far.url) as alarm:
            await alarm(count)
            await until(lambda: len(far.requests) > count)
            if not restart:
                return await recovery()
        async with working(far.url):
            return await recovery()

    with Receiver(lambda _: 400) as far:
        asyncio.run(scenario())
    assert metric(name, "alarms_total", outcome="refused") == 0


def test_a_receiver_that_is_gone_is_left_alone_until_a_restart(working, caplog):
    async def scenario():
        async with working(far.url) as alarm:
            await alarm(2)
            await until(lambda: "wants no more" in caplog.text)
            far.answer = lambda _: 200
            await asyncio.sleep(5 * backoff.LONGEST_PAUSE_SECONDS)
            assert len(far.requests) == 1
        async with working(far.url):
            await until(lambda: len(far.taken) == 2)

    with Receiver(lambda _: 410) as far:
        asyncio.run(scenario())
    assert indexes(far.taken) == [0, 1]


def test_alarms_that_retention_took_meanwhile_are_counted_as_a_gap(working, name):
    async def scenario():
        async with working(f"http://127.0.0.1:{free_port()}", max_alarms=2) as alarm:
            await alarm(1)
            await until(lambda: metric(name, "failing"))
            await alarm(4)
        async with working(far.url):
            await until(lambda: len(far.taken) == 2)

    with Receiver() as far:
        asyncio.run(scenario())
    assert (indexes(far.taken), metric(name, "gaps_total")) == ([3, 4], 1)


def test_slack_gets_a_burst_in_few_messages_a_second_apart(working):
    async def scenario():
        async with working(far.url, "slack") as alarm:
            await alarm(30)
            await until(lambda: len(far.taken) == 2)

    with Receiver(lambda _: (200, {}, b"ok")) as far:
        asyncio.run(scenario())
    first, second = far.taken
    assert (len(first.json["blocks"]), len(second.json["blocks"])) == (20, 10)
    assert second.time - first.time > 0.99
