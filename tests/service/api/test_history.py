import numpy as np
import pytest

from tests.service.calls import configure, history, ok, path, post, problem


def test_a_range_is_half_open(http, name):
    post(http, name, range(5000), range(5000))
    assert history(http, name, **{"from": 2400, "to": "1970-01-01T00:43:20Z"})["values"] == list(range(2400, 2600))
    assert history(http, name, **{"from": 10, "to": 10}) == {"times": [], "values": [], "next": None}


def test_pages_cut_between_equal_times_lose_and_repeat_nothing(http, name):
    post(http, name, range(9000), [number // 5000 for number in range(9000)])
    values, query = [], {"limit": 700}
    while query.get("cursor", True):
        page = history(http, name, **query)
        values += page["values"]
        query["cursor"] = page["next"]
    assert values == list(range(9000))


def test_bad_queries_are_problems(http, name):
    problem(http.get(path(name, "observations")), 404, "unknown_stream")
    post(http, name, [1])
    assert "from" in problem(http.get(path(name, "observations"), params={"from": "then"}), 422, "invalid_time")
    assert "cursor" in problem(http.get(path(name, "observations"), params={"cursor": "x"}), 422, "invalid_cursor")
    assert "%2B" in problem(http.get(path(name, "observations") + "?to=2026-01-01T00:00:00+01:00"), 422, "invalid_time")


@pytest.mark.parametrize(("size", "most"), [(50, 50), (5000, 2), (5000, 201), (300_000, 20), (300_000, 2000)])
def test_thinning_keeps_real_points_and_the_extremes_of_the_range(http, name, size, most):
    values = np.random.default_rng(size).normal(size=size + 20)
    values[[5, size // 3, size // 2, -5]] = 99, 50, -50, -99
    post(http, name, values.tolist(), range(len(values)))
    thinned = history(http, name, max_points=most, **{"from": 10, "to": size + 10})
    seconds = np.array([text[:-1] for text in thinned["times"]], "M8[s]").astype(int)
    assert 0.8 * most <= len(seconds) <= most
    assert (np.diff(seconds) > 0).all()
    assert thinned["values"] == values[seconds].tolist()
    assert (min(thinned["values"]), max(thinned["values"])) == (-50, 50)
    assert most < 4 or (seconds[0], seconds[-1]) == (10, size + 9)


@pytest.mark.parametrize(("retention", "kept"), [(1500, 1500), ("25m", 1501)])
def test_retention_keeps_exactly_the_newest(http, name, retention, kept):
    configure(http, name, retention=retention)
    for start in range(0, 10_000, 500):
        post(http, name, range(start, start + 500), range(start, start + 500))
    assert history(http, name)["values"] == list(range(10_000 - kept, 10_000))
    assert ok(http.get(path(name)))["count"] == kept
