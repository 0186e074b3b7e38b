"""Whatever the workers and the batches, a stream is what one unbroken run would make of it."""

from concurrent.futures import ThreadPoolExecutor
from itertools import cycle

import numpy as np
import pytest

from service.store.keys import partition_of
from tests.proxy import Proxy
from tests.servers import Server
from tests.service.calls import EVERY_FIVE, TEXTBOOK, alarms, configure, history, ok, path, post, problem

DETECTORS = [
    {"kind": "cusum", "mean": 0, "sd": 1, "shift": 1.5, "threshold": 5, "after_alarm": "restart"},
    {"kind": "glr", "mean": 0, "sd": 1, "threshold": 14, "after_alarm": "restart"},
    {"kind": "glr", "name": "default"},
]


def brute_force(values, statistic, threshold):
    """The formulas as written: at each point, try every start since the last alarm."""
    found, first = [], 0
    for t in range(len(values)):
        best, k = max((statistic(values[k : t + 1]), k) for k in range(first, t + 1))
        if best >= threshold:
            found.append((t, k, pytest.approx(best)))
            first = t + 1
    return found


def without_names(raised):
    return [
        {field: value for field, value in alarm.items() if field not in ("id", "stream", "incident")}
        for alarm in raised
    ]


def test_alarms_equal_the_formulas_for_any_batches_two_workers_and_a_restart(server, store, name):
    values = np.random.default_rng(1).normal(size=1200) + np.repeat([0, 1, 0, -0.7, 0, 5, 0, 0], 150)
    configure(server.http, name, *DETECTORS)
    unbroken = post(server.http, name, values.tolist(), range(1200))["alarms"]

    def of(detector):
        return [(a["index"], a["change_index"], a["statistic"]) for a in unbroken if a["detector"] == detector]

    assert of("cusum") == brute_force(values, lambda z: 1.5 * abs(z.sum()) - len(z) * 1.5**2 / 2, 5)
    assert of("glr") == brute_force(values, lambda z: z.sum() ** 2 / len(z), 14)
    assert of("default")

    raised = {size: [] for size in (1, 7, 250)}
    with Server("--redis-url", store.url) as second:
        for size in raised:
            configure(server.http, f"{name}-{size}", *DETECTORS)
        for half in (0, 600):
            for size in raised:
                for start, worker in zip(range(half, half + 600, size), cycle([server, second])):
                    span = range(start, min(start + size, half + 600))
                    raised[size] += post(worker.http, f"{name}-{size}", values[span].tolist(), span)["alarms"]
            if not half:
                second.kill()
                second.start()
    for size in raised:
        assert without_names(raised[size]) == without_names(unbroken)
        assert alarms(server.http, f"{name}-{size}") == raised[size]


@pytest.mark.parametrize("timed", [False, True])
def test_concurrent_writers_to_one_stream_lose_no_point(server, other, name, timed):
    def write(writer):
        http = (server, other)[writer % 2].http
        for batch in range(25):
            values = range(writer + 8 * 40 * batch, 8 * 40 * (batch + 1), 8)
            assert post(http, name, values, values if timed else None)["accepted"] == 40

    with ThreadPoolExecutor(8) as writers:
        list(writers.map(write, range(8)))
    stored = history(server.http, name)["values"]
    assert (stored if timed else sorted(stored)) == list(range(8000))
    assert ok(other.http.get(path(name)))["count"] == 8000


def test_a_commit_whose_reply_is_lost_happens_once_even_if_another_follows_it(server, store, name):
    with Proxy(store.port) as proxy, Server("--redis-url", f"redis://127.0.0.1:{proxy.port}") as behind:
        configure(behind.http, name, TEXTBOOK)
        post(behind.http, name, [0])
        proxy.drop_next_reply(b":commit:", then=lambda: post(server.http, name, [49]))
        reply = post(behind.http, name, [0, 50])
        assert (proxy.dropped, reply["accepted"]) == (1, 2)
    assert history(server.http, name)["values"] == [0, 0, 50, 49]
    assert ok(server.http.get(path(name)))["status"]["cusum"]["seen"] == 4
    assert [alarm["index"] for alarm in alarms(server.http, name)] == [2]
    assert alarms(server.http, name) == reply["alarms"]


def test_settings_changed_on_one_worker_hold_on_another(server, other, name):
    post(server.http, name, [5])
    configure(other.http, name, EVERY_FIVE)
    assert [alarm["index"] for alarm in post(server.http, name, [5])["alarms"]] == [1]


def test_a_stream_whose_index_was_evicted_gets_a_clear_refusal(http, store, name):
    post(http, name, range(2000), range(2000))
    store.client.delete(partition_of(name).index(name))
    reply = http.post(path(name, "observations"), json={"value": 1, "time": 5})
    assert "missing from Redis" in problem(reply, 503, "store_unavailable")
