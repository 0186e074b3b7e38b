import csv
import os
import socket
import time
from pathlib import Path

import numpy as np
import pytest

from tests.servers import Server, wait_for
from tests.service.calls import ok, path, post, problem
from tests.shared_data import shared

STEPS = [2, 2.1, 1.9, 9, 9.2, 8.9, 4, 4.1, 3.9]


def indexes(result):
    return [change["index"] for change in result["changes"]]


def test_brent_prices_give_the_published_changes_after_a_restart():
    rows = list(csv.DictReader(shared("data/brent.csv").read_text().splitlines()))
    published = {"mean": [1368, 2794, 3816], "var": [1144, 2827, 3784], "meanvar": [1140, 2812, 3816]}
    with Server() as server:
        post(server.http, "brent", [float(row["Close"]) for row in rows], [row["Date"] for row in rows])
        server.restart()
        for cost, expected in published.items():
            options = {"method": "binseg", "cost": cost, "penalty": "aic", "max_changes": 3}
            result = ok(server.http.post(path("brent", "segmentation"), json=options))
            assert indexes(result) == expected
            assert [change["time"][:10] for change in result["changes"]] == [rows[at]["Date"] for at in expected]


def test_stored_posted_and_queried_segmentations_agree(http, name):
    post(http, name, STEPS, range(9))
    options = {"method": "segneigh", "n_changes": 2}
    stored = ok(http.post(path(name, "segmentation"), json=options))
    assert indexes(stored) == [3, 6]
    assert stored["changes"][0]["time"] == "1970-01-01T00:00:03Z"
    assert ok(http.get(path(name, "segmentation"), params=options)) == stored
    assert ok(http.post("/v1/segmentation", json={"values": STEPS, "times": list(range(9)), **options})) == stored


def test_indexes_count_within_the_range_and_late_points_are_in_their_place(http, name):
    post(http, name, STEPS[4:], range(4, 9))
    post(http, name, STEPS[:4], range(4))
    options = {"method": "binseg", "n_changes": 1}
    assert indexes(ok(http.post(path(name, "segmentation"), json={"from": 1, "to": 6, **options}))) == [2]
    assert indexes(ok(http.post(path(name, "segmentation"), params={"from": 3}, json=options))) == [3]


def test_rows_are_segmented_together(http):
    rows = [[5, step, None] for step in STEPS]
    result = ok(
        http.post("/v1/segmentation", json={"values": rows, "times": list(range(9)), "method": "pelt", "sd": 1})
    )
    assert (indexes(result), result["n"], result["n_channels"]) == ([3, 6], 9, 3)
    assert result["changes"][0]["time"] == "1970-01-01T00:00:03Z"
    assert [each["channel"] for each in result["changes"][0]["channels"]] == [1]
    assert result["segments"][0]["mean"] == [5, pytest.approx(2), None]


def test_an_empty_body_is_enough(http, name):
    post(http, name, (np.random.default_rng(0).normal(size=400) + np.repeat([0, 9], 200)).tolist())
    assert indexes(ok(http.post(path(name, "segmentation")))) == [200]


@pytest.mark.parametrize(
    ("body", "code", "named"),
    [
        ({}, "invalid_option", "values"),
        ({"values": STEPS, "metod": "binseg"}, "invalid_option", "metod"),
        ({"values": STEPS, "times": [1]}, "invalid_option", "times"),
        ({"values": [1, 2, 3], "times": [1, 3, 2]}, "invalid_time", "times[2]"),
        ({"values": [1, None, -2], "cost": "poisson"}, "outside_domain", "values[2]"),
        ({"values": [1, "two"]}, "invalid_value", "values[1]"),
        ({"values": [[1, 2], [3]]}, "invalid_value", "values[1] is not a row of 2"),
        ({"values": [[1, 2], [3, "four"]]}, "invalid_value", "values[1][1]"),
        ({"values": [[1, 2], [3, 4]], "times": [1, 2, 3, 4]}, "invalid_option", "times"),
        ({"values": [1, 1e200]}, "invalid_value", "values[1]"),
        ({"values": [3, 4, 11], "method": "segneigh", "n_changes": 3}, "too_many_changes", "2"),
    ],
)
def test_a_bad_request_is_named(http, body, code, named):
    assert named in problem(http.post("/v1/segmentation", json=body), 422, code)


def test_work_over_the_budget_is_refused_at_once_with_a_cheaper_choice(http, name):
    post(http, name, np.random.default_rng(0).normal(size=200_000).tolist())
    reply = http.post(path(name, "segmentation"), json={"method": "segneigh", "cost": "meanvar", "n_changes": 5000})
    assert "binseg" in problem(reply, 422, "over_budget")


def test_a_range_of_penalties_is_taken_from_a_query(http, name):
    post(http, name, STEPS)
    result = ok(http.get(path(name, "segmentation"), params={"penalty_range": "1,1000", "sd": 1}))
    assert {entry["n_changes"] for entry in result["path"]} == {0, 1, 2}


def test_an_unknown_stream_is_404(http, name):
    problem(http.post(path(name, "segmentation")), 404, "unknown_stream")


def cpu_seconds(server):
    stat = Path(f"/proc/{server.process.pid}/stat")
    if not stat.exists():
        pytest.skip("this system has no /proc")
    return sum(map(int, stat.read_text().rpartition(")")[2].split()[11:13])) / os.sysconf("SC_CLK_TCK")


def test_a_long_analysis_blocks_nothing_and_stops_when_its_client_leaves(store, name):
    with Server("--redis-url", store.url, env={"SHIFTWATCH_ANALYSIS_SECONDS": 1e6}) as server:
        post(server.http, name, np.random.default_rng(0).normal(size=200_000).tolist())
        slow = {"method": "segneigh", "cost": "meanvar", "n_changes": 50}  # minutes of work
        ok(server.http.get(path(name, "segmentation"), params={**slow, "from": 0, "n_changes": 0}))
        with socket.create_connection(("127.0.0.1", server.port)) as client:
            query = "&".join(f"{option}={value}" for option, value in slow.items())
            client.sendall(f"GET {path(name, 'segmentation')}?{query} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
            started = cpu_seconds(server)
            wait_for(lambda: cpu_seconds(server) > started + 2)
            for _ in range(50):
                assert post(server.http, f"{name}-live", [1])["accepted"] == 1
                ok(server.http.get("/healthz"))
            with pytest.raises(BlockingIOError):  # all that was answered while the analysis still ran
                client.recv(1, socket.MSG_DONTWAIT)

        def idle():
            before = cpu_seconds(server)
            time.sleep(0.5)
            return cpu_seconds(server) - before < 0.05

        wait_for(idle)
