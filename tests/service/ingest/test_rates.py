from itertools import cycle

import numpy as np
import pytest

from tests.service.calls import configure, history, ok, path, post, problem

KNOWN = {"kind": "glr", "mean": 5, "sd": 1, "threshold": 40}
TIMES = np.cumsum(np.random.default_rng(0).integers(5, 20, 600))
RATES = np.random.default_rng(1).normal(5, 1, 600) + np.repeat([0, 10], [400, 200])
COUNTER = np.cumsum(RATES * np.diff(TIMES, prepend=0))
COUNTER[150:] -= COUNTER[150]  # a reset
KNOWN_AT = np.delete(np.arange(600), [0, 150])


@pytest.mark.parametrize("size", [7, 600])
def test_a_counters_rate_is_watched_through_a_reset_by_any_worker(server, other, name, size):
    configure(server.http, name, KNOWN, input="rate")
    raised = []
    for start, worker in zip(range(0, 600, size), cycle([server, other])):
        part = slice(start, start + size)
        raised += post(worker.http, name, COUNTER[part].tolist(), TIMES[part].tolist())["alarms"]
    [alarm] = raised
    assert (alarm["index"], alarm["change_index"], alarm["after"]) == (398, 398, pytest.approx(RATES[400]))
    assert ok(server.http.post(path(name, "replay")))["alarms"] == raised
    [change] = ok(server.http.post(path(name, "segmentation")))["changes"]
    assert (change["index"], change["time"]) == (398, alarm["change_time"])
    assert history(server.http, name)["values"] == COUNTER.tolist()
    for thinning in ({}, {"max_points": 1000}):
        assert history(server.http, name, watched=True, **thinning)["values"] == pytest.approx(RATES[KNOWN_AT])


def test_a_stream_switched_to_rates_starts_warm_on_them(http, name):
    post(http, name, COUNTER[:380].tolist(), TIMES[:380].tolist())
    status = configure(http, name, {"kind": "glr"}, input="rate")["status"]["glr"]
    assert (status["state"], status["mean"]) == ("watching", pytest.approx(5, abs=0.3))
    assert [
        alarm["direction"] for alarm in post(http, name, COUNTER[380:].tolist(), TIMES[380:].tolist())["alarms"]
    ] == ["up"]


def test_no_rate_is_lost_at_the_start_of_a_page_or_a_range(http, name):
    configure(http, name, input="rate")
    post(http, name, (np.arange(4097) ** 2).tolist(), range(4097))  # four chunks, and a tail of one point
    pages = [history(http, name, watched=True, limit=512)]
    while pages[-1]["next"]:
        pages.append(history(http, name, watched=True, limit=512, cursor=pages[-1]["next"]))
    assert [value for page in pages for value in page["values"]] == list(range(1, 8192, 2))
    assert history(http, name, watched=True, max_points=10, **{"from": 2048, "to": 2050})["values"] == [4095, 4097]


def test_a_glitch_at_the_end_of_a_chunk_makes_no_spike_for_any_worker_or_range(server, other, name):
    configure(server.http, name, KNOWN, input="rate")
    counter = 1e6 + 5 * np.arange(1100)
    counter[1024] = 0
    assert post(server.http, name, counter[:1025].tolist(), range(1025))["alarms"] == []
    assert post(other.http, name, counter[1025:].tolist(), range(1025, 1100))["alarms"] == []
    for start in (1023, 1024, 1025, 1026):
        assert set(history(server.http, name, watched=True, **{"from": start})["values"]) == {5}


def test_a_refused_batch_leaves_the_rate_where_it_was(http, name):
    configure(http, name, {"kind": "glr", "model": "poisson", "mean": 5}, input="rate")
    post(http, name, [0, 5], [0, 1])
    problem(http.post(path(name, "observations"), json={"value": 5.5, "time": 2}), 422, "outside_domain")
    post(http, name, [10], [2])
    assert ok(http.get(path(name)))["status"]["glr"]["seen"] == 2


@pytest.mark.parametrize(("factor", "direction"), [(2, "up"), (0, "down")])
def test_a_counter_that_ticks_more_rarely_than_it_is_read_is_steady_until_its_pace_changes(
    http, name, factor, direction
):
    right = 0
    for seed in range(10):
        use = np.random.default_rng(seed).normal(1, 0.2, 4000) / 7.3 * np.repeat([1, factor], [3000, 1000])
        ok(http.put(path(f"{name}.{seed}"), json={"input": "rate"}))
        raised = post(http, f"{name}.{seed}", np.floor(use.cumsum()).tolist(), range(0, 60 * 4000, 60))["alarms"]
        right += [(alarm["direction"], alarm["index"] >= 2999) for alarm in raised] == [(direction, True)]
    assert right >= 8
