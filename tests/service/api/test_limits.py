import gzip
import json
import signal
import socket
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.servers import Redis, Server, wait_for
from tests.service.calls import EVERY_FIVE, configure, history, ok, path, post, problem, subscribe

LIMITS = {
    "MAX_BODY_BYTES": 100_000,
    "MAX_BUFFERED_BYTES": 200_000,
    "MAX_POINTS": 6000,
    "MAX_STREAMS": 8,
    "MAX_QUEUED_COMMITS": 4,
    "MAX_SUBSCRIBERS": 1,
    "MAX_QUEUED_ANALYSES": 0,
    "ANALYSIS_THREADS": 1,
    "ANALYSIS_SECONDS": 1e6,
}


@pytest.fixture(scope="module")
def small():
    env = {f"SHIFTWATCH_{name}": value for name, value in LIMITS.items()}
    with Redis() as store, Server("--redis-url", store.url, env=env) as running:
        running.store = store
        yield running


def samples(server):
    families = text_string_to_metric_families(server.http.get("/metrics").text)
    return {(each.name, *each.labels.values()): each.value for family in families for each in family.samples}


def wait_until_used(server, limit, amount):
    wait_for(lambda: samples(server)["shiftwatch_limit_used", limit] == amount, what=limit)


def shed(reply):
    assert reply.headers["retry-after"] == "1"
    return problem(reply, 503, "overloaded")


def begin(server, target, length, body=b""):
    connection = socket.create_connection(("127.0.0.1", server.port))
    connection.sendall(f"POST {target} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\n\r\n".encode() + body)
    return connection


@pytest.mark.parametrize(
    ("request_", "named"),
    [
        ({"content": b" " * 100_001}, "max_body_bytes"),
        ({"content": [b" " * 60_000] * 2}, "max_body_bytes"),
        ({"content": gzip.compress(b" " * 10**7), "headers": {"Content-Encoding": "gzip"}}, "max_body_bytes"),
        ({"json": [1] * 6001}, "max_points"),
        ({"json": [[]] * 30_000}, "max_points"),
        ({"content": "[" + ",".join(["[" * 400 + "]" * 400] * 100) + "]"}, "max_points"),
    ],
)
def test_too_much_in_one_request_is_413(small, request_, named):
    assert named in problem(small.http.post(path("big", "observations"), **request_), 413, "too_large")
    problem(small.http.get(path("big")), 404, "unknown_stream")


@pytest.mark.parametrize("depth", [500, 950, 20_000])
def test_deep_nesting_is_refused_wherever_it_is(small, depth):
    nest = "[" * depth + "]" * depth
    for target, body in [(path("n", "observations"), '{"values":[1],"times":[%s]}'), ("/v1/segmentation", '{"sd":%s}')]:
        assert small.http.post(target, content=body % nest).status_code in (400, 422)


def test_an_endless_head_is_cut_off(small):
    with socket.create_connection(("127.0.0.1", small.port)) as connection, pytest.raises(ConnectionError):
        connection.sendall(b"GET / HTTP/1.1\r\nCookie: " + b"a" * 60_000_000)


def test_streams_past_the_limit_are_refused_until_one_is_deleted(small):
    replies = [small.http.post(path(f"many{number}", "observations"), json=1) for number in range(10)]
    assert "max_streams" in problem(replies[-1], 422, "too_many_streams")
    assert 8 <= len(ok(small.http.get("/v1/streams"))["streams"]) <= 9  # a recount can overlap one creation
    post(small.http, "many0", [2])
    for number in range(10):
        small.http.delete(path(f"many{number}"))
    wait_for(lambda: small.http.post(path("room", "observations"), json=1).is_success)


def test_subscribers_past_the_limit_are_shed_until_one_leaves(small):
    with subscribe(small):
        assert "max_subscribers" in shed(small.http.get("/v1/alarms/events"))
    wait_until_used(small, "max_subscribers", 0)


def test_bodies_past_the_allowance_are_shed_until_others_end(small):
    unfinished = [begin(small, path("slow", "observations"), 100_000, b" " * 90_000) for _ in range(2)]
    wait_until_used(small, "max_buffered_bytes", 180_000)
    assert "max_buffered_bytes" in shed(small.http.post(path("slow", "observations"), content=" " * 30_000 + "1"))
    for connection in unfinished:
        connection.close()
    wait_until_used(small, "max_buffered_bytes", 0)


def test_commits_past_the_limit_are_shed_and_those_in_line_are_kept(small):
    post(small.http, "line", [0])
    small.store.process.send_signal(signal.SIGSTOP)
    with ThreadPoolExecutor(5) as senders:
        try:
            replies = [senders.submit(small.http.post, path("line", "observations"), json=1) for _ in range(5)]
            refused = wait_for(lambda: [reply.result() for reply in replies if reply.done()])
        finally:
            small.store.process.send_signal(signal.SIGCONT)
    assert ["max_queued_commits" in shed(reply) for reply in refused] == [True]
    assert history(small.http, "line")["values"] == [0, 1, 1, 1, 1]


def test_a_read_whose_client_leaves_stops_and_frees_its_place(small):
    def ended():
        found = samples(small)
        counts = [key for key in found if key[0] == "shiftwatch_request_seconds_count" and key[1] in targets]
        return Counter({key[1:]: found[key] for key in counts})

    def abandon(route, count):
        expected = ended().total() + count
        for _ in range(count):
            with socket.create_connection(("127.0.0.1", small.port)) as connection:
                connection.sendall(f"GET {targets[route]} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        wait_for(lambda: ended().total() == expected, what="the reads to end")

    targets = {
        "list_alarms": "/v1/alarms",
        "get_observations": path("a", "observations"),
        "list_streams": "/v1/streams",
    }
    reads = Counter(list_alarms=510, get_observations=510, list_streams=2)  # together, more than may work and wait
    before = ended()
    small.store.process.send_signal(signal.SIGSTOP)
    try:
        for route, count in reads.items():
            abandon(route, count)
    finally:
        small.store.process.send_signal(signal.SIGCONT)
    assert ended() - before == {(route, "499"): count for route, count in reads.items()}
    ok(small.http.get("/v1/alarms"))


def test_analyses_past_the_limit_are_shed(small):
    values = np.random.default_rng(0).normal(size=6000).round(3).tolist()
    body = json.dumps({"values": values, "method": "segneigh", "cost": "meanvar", "n_changes": 2500}).encode()
    with begin(small, "/v1/segmentation", len(body), body):
        wait_until_used(small, "max_queued_analyses", 1)
        assert "max_queued_analyses" in shed(small.http.post("/v1/segmentation", json={"values": [1, 2]}))
    wait_until_used(small, "max_queued_analyses", 0)


def test_a_flood_of_alarms_refuses_its_batch_and_leaves_the_stream_as_it_was(http, name):
    configure(http, name, EVERY_FIVE)
    assert "alarms" in problem(http.post(path(name, "observations"), json=[5] * 130_000), 413, "too_large")
    assert [alarm["index"] for alarm in post(http, name, [5])["alarms"]] == [0]


def test_metrics_add_up_over_workers_and_hold_no_names_and_logs_are_json(store, name):
    with Server("--redis-url", store.url, "--workers", 2) as server:
        configure(server.http, name, EVERY_FIVE)
        for second in range(10):
            post(server.http, name, [5, None], [second, second], headers={"Connection": "close"})
        server.http.get(f"/{name}")
        found = samples(server)
        assert (found["shiftwatch_points_total", "accepted"], found["shiftwatch_points_total", "missing"]) == (10, 10)
        assert found["shiftwatch_request_seconds_count", "post_observations", "200"] == 10
        assert found["shiftwatch_request_seconds_count", "configure_stream", "200"] == 1
        assert found["shiftwatch_alarms_total",] == 10
        assert name not in str(found)
        server.http.delete(path(name))
        entries = [json.loads(line) for line in server.log.splitlines() if not line.startswith("shiftwatch is at")]
        assert [entry["level"] for entry in entries if entry.get("stream") == name] == ["info"]
