import gzip
import struct
import time
from datetime import datetime

import numpy as np
import pytest

from tests.service.calls import TEXTBOOK, configure, history, ok, path, post, problem


def send(http, name, body, **request):
    return http.post(path(name, "observations"), content=body, **request)


def counts(reply):
    return tuple(reply[field] for field in ("accepted", "duplicates", "late", "missing"))


@pytest.mark.parametrize(
    ("body", "values"),
    [
        ('{"value": 1.5}', [1.5]),
        ('{"value": 1.5, "time": "2020-01-01"}', [1.5]),
        ('[{"value": 2, "time": 20}, {"value": 1, "time": 10}]', [1, 2]),
        ('{"values": [1, 2], "times": [10, null]}', [1, 2]),
        ('[{"values": [3, null], "times": [30, 40]}, {"value": 1, "time": 10}, 7]', [1, 3, 7]),
        ("7", [7]),
        ("[3, 1, 2]", [3, 1, 2]),
        ("\ufeff[3]", [3]),
        ("[]", []),
    ],
)
def test_every_form_of_body_is_stored(http, name, body, values):
    form = {"Content-Type": "application/x-www-form-urlencoded"}  # what curl -d says
    assert ok(send(http, name, body, headers=form))["accepted"] == len(values)
    assert history(http, name)["values"] == values


def test_missing_values_are_skipped_and_counted(http, name):
    assert counts(ok(send(http, name, '{"values": [1, NaN, "NaN", null, "", 2]}'))) == (2, 0, 0, 4)
    assert counts(ok(send(http, name, '{"value": null}'))) == (0, 0, 0, 1)
    assert history(http, name)["values"] == [1, 2]


@pytest.mark.parametrize(
    ("body", "status", "code", "named"),
    [
        ('{"values": [1, 1e999]}', 422, "invalid_value", "values[1]"),
        ('{"values": [1, 2, 1e200]}', 422, "invalid_value", "values[2]"),
        ("[1, -Infinity]", 422, "invalid_value", "[1]"),
        ("[1, " + "9" * 400 + "]", 422, "invalid_value", "[1]"),
        ('[{"value": 1}, {"value": "warm"}]', 422, "invalid_value", "[1].value: 'warm'"),
        ('{"value": "\\ud800"}', 422, "invalid_value", "value"),
        ('{"value": true}', 422, "invalid_value", "value"),
        ('{"values": [[1]]}', 422, "invalid_value", "values[0]"),
        ('{"value": 1, "time": "soon"}', 422, "invalid_time", "'soon'"),
        ('{"value": 1, "time": NaN}', 422, "invalid_time", "time"),
        ('{"values": [1, 2], "times": [1, true]}', 422, "invalid_time", "times[1]"),
        ('{"values": [1, 2], "times": [1, "2999-01-01"]}', 422, "invalid_time", "times[1]"),
        ('{"value": 1, "time": "0001-01-01T00:00:00+01:00"}', 422, "invalid_time", "years"),
        ('{"values": [1, 2], "times": [1]}', 422, "invalid_observation", "times has 1"),
        ('{"vaule": 1}', 422, "invalid_observation", "vaule"),
        ('{"value": 1, "values": [1]}', 422, "invalid_observation", "values"),
        ('{"value": 1, "stream": "elsewhere"}', 422, "invalid_observation", "elsewhere"),
        ("{}", 422, "invalid_observation", "value is missing"),
        ("[1, 2", 400, "malformed_body", "JSON"),
        ("", 400, "malformed_body", "JSON"),
        ("[" * 100_000, 400, "malformed_body", "nested"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_bad_input_is_named_and_stores_nothing(http, name, body, status, code, named):
    assert named in problem(send(http, name, body), status, code)
    problem(http.get(path(name)), 404, "unknown_stream")


def test_repeats_are_dropped_and_late_points_take_their_place(http, name):
    replies = [post(http, name, [value], [at]) for at, value in [(10, 1), (20, 2), (20, 2), (20, 5), (15, 3)]]
    assert list(map(counts, replies)) == [(1, 0, 0, 0), (1, 0, 0, 0), (0, 1, 0, 0), (1, 0, 0, 0), (1, 0, 1, 0)]
    assert history(http, name)["values"] == [1, 3, 2, 5]


def test_equal_points_of_one_request_are_all_kept(http, name):
    assert counts(post(http, name, [2, 2, 1], [20, 20, 10])) == (3, 0, 0, 0)
    assert counts(post(http, name, [2, 2, 1], [20, 20, 10])) == (0, 3, 0, 0)


def test_live_detectors_skip_late_points(http, name):
    configure(http, name, TEXTBOOK)
    post(http, name, [0], [100])
    assert post(http, name, [50] * 5, range(5))["alarms"] == []
    assert [(alarm["index"], alarm["time"]) for alarm in post(http, name, [50], [101])["alarms"]] == [
        (1, "1970-01-01T00:01:41Z")
    ]


def test_points_without_times_are_never_late_or_repeats(http, name):
    ahead = time.time() + 300
    post(http, name, [1], [ahead])
    assert [counts(post(http, name, [1])) for _ in range(2)] == [(1, 0, 0, 0)] * 2
    assert [datetime.fromisoformat(text).timestamp() for text in history(http, name)["times"]] == pytest.approx(
        [ahead] * 3, abs=1e-5
    )


def test_an_idempotency_key_makes_a_resend_safe_on_any_worker(server, other, name):
    configure(server.http, name, TEXTBOOK)
    key = {"Idempotency-Key": "one {batch}"}
    first = post(server.http, name, [0, 50], headers=key)
    assert len(first["alarms"]) == 1
    assert post(other.http, name, [0, 50], headers=key) == post(server.http, name, [0, 50], headers=key) == first
    problem(send(server.http, name, "[3]", headers=key), 422, "idempotency_key_reused")
    post(server.http, name, [0, 50], headers={"Idempotency-Key": "another"})
    assert history(server.http, name)["values"] == [0, 50, 0, 50]


def test_values_come_back_bit_for_bit_and_times_to_the_microsecond(http, name):
    values = [-0.0, 5e-324, 1e150, 0.1 + 0.2, *np.random.default_rng(0).normal(size=3000).tolist()]
    times = ["0001-01-01T00:00:00.000001Z", *range(1_600_000_000_000_001, 1_600_000_000_003_004)]
    post(http, name, values, times)
    stored = history(http, name)
    assert struct.pack("3004d", *stored["values"]) == struct.pack("3004d", *values)
    assert stored["times"][:2] == ["0001-01-01T00:00:00.000001Z", "2020-09-13T12:26:40.000001Z"]


def test_precision_and_zone_are_taken_from_the_query(http, name):
    post(http, name, [1, 2], [1500, "2020-06-01 12:00"], params={"precision": "ms", "tz": "Europe/Paris"})
    assert history(http, name)["times"] == ["1970-01-01T00:00:01.500000Z", "2020-06-01T10:00:00Z"]
    assert "tz" in problem(send(http, name, "1", params={"tz": "../etc"}), 422, "invalid_option")
    assert "precison" in problem(send(http, name, "1", params={"precison": "s"}), 422, "invalid_option")


def test_gzip_is_taken(http, name):
    zipped = {"Content-Encoding": "gzip"}
    assert ok(send(http, name, gzip.compress(b"[1, ") + gzip.compress(b"2]"), headers=zipped))["accepted"] == 2
    problem(send(http, name, gzip.compress(b"[1, 2]")[:-6], headers=zipped), 400, "malformed_body")
    problem(send(http, name, b"[1]", headers={"Content-Encoding": "br"}), 415, "unsupported_media_type")


def test_one_request_feeds_many_streams(http, name):
    configure(http, f"{name}-a", TEXTBOOK)
    body = [
        {"stream": f"{name}-a", "value": 50, "time": 2},
        {"stream": f"{name}-b", "values": [1, None, 2]},
        {"stream": f"{name}-a", "value": 0, "time": 1},
    ]
    reply = ok(http.post("/v1/observations", json=body))
    assert counts(reply) == (4, 0, 0, 1)
    assert [(alarm["stream"], alarm["index"]) for alarm in reply["alarms"]] == [(f"{name}-a", 1)]
    assert history(http, f"{name}-b")["values"] == [1, 2]


@pytest.mark.parametrize(
    ("item", "code"), [({"value": 1}, "invalid_observation"), ({"stream": "a/b", "value": 1}, "invalid_name")]
)
def test_a_bad_item_refuses_a_request_for_many_streams(http, name, item, code):
    assert "[1].stream" in problem(http.post("/v1/observations", json=[{"stream": name, "value": 1}, item]), 422, code)
    problem(http.get(path(name)), 404, "unknown_stream")


def test_one_streams_refusal_does_not_fail_another(http, name):
    key = {"Idempotency-Key": "used"}
    post(http, f"{name}-a", [1], headers=key)
    reply = http.post("/v1/observations", json=[{"stream": f"{name}-{s}", "value": 2} for s in "ab"], headers=key)
    problem(reply, 422, "idempotency_key_reused")
    assert reply.json()["failed"] == {f"{name}-a": "idempotency_key_reused"}
    assert [history(http, f"{name}-{s}")["values"] for s in "ab"] == [[1], [2]]


def test_a_list_that_is_newest_first_keeps_the_passes_of_a_repeated_hour_apart(http, name):
    clocks = ("03:00", "02:30", "02:00", "02:30", "02:00")
    body = [{"time": f"2025-10-26 {clock}", "value": value} for value, clock in enumerate(clocks)]
    ok(http.post(path(name, "observations"), params={"tz": "Europe/Berlin"}, json=body))
    assert history(http, name)["values"] == [4, 3, 2, 1, 0]
