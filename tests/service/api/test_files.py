import gzip
import json

import pytest

from tests.servers import Server
from tests.service.calls import history, ok, path, problem

WIDE = "Datum;kalt;m/s\n13.01.2024 10:00;-18,5;3\n14.01.2024 10:00;;4\n"
CROWDED = json.dumps(dict.fromkeys(range(16_000), 0) | {"values": [0] * 1_000_000})


def send(http, name, body, media_type="text/csv", headers=None, **query):
    route = path(name, "observations") if name else "/v1/observations"
    return http.post(route, content=body, params=query, headers={"Content-Type": media_type} | (headers or {}))


@pytest.mark.parametrize(
    ("body", "media_type", "headers"),
    [
        (b"time,value\n60,1.5\n120,\n180,2.5\n", "text/csv", {}),
        ("time\tv\n180\t2,5\n120\tn/a\n60\t1,5".encode("utf-16"), "Text/Tab-Separated-Values; charset=UTF-16", {}),
        (
            gzip.compress(b"time,value\n60,1.5\n120,\n180,2.5\n", mtime=0),
            "application/csv",
            {"Content-Encoding": "gzip"},
        ),
        (b'{"time": 60, "value": 1.5}\nnull\n{"times": [180], "values": [2.5]}', "application/x-ndjson", {}),
    ],
)
def test_a_file_with_one_series_goes_to_the_stream_in_the_address(http, name, body, media_type, headers):
    reply = ok(send(http, name, body, media_type, headers))
    assert (reply["accepted"], reply["missing"], bool(reply["notes"])) == (2, 1, True)
    stored = history(http, name)
    assert (stored["times"], stored["values"]) == (["1970-01-01T00:01:00Z", "1970-01-01T00:03:00Z"], [1.5, 2.5])
    assert ok(send(http, name, body, media_type, headers))["duplicates"] == 2


def test_a_stream_takes_one_of_several_series_when_it_is_named(http, name):
    reply = send(http, name, WIDE)
    assert "column" in problem(reply, 422, "ambiguous_file")
    assert (reply.json()["option"], reply.json()["choices"]) == ("column", ["kalt", "m_s"])
    ok(send(http, name, WIDE, column="m_s", tz="Europe/Berlin"))
    assert history(http, name)["times"] == ["2024-01-13T09:00:00Z", "2024-01-14T09:00:00Z"]


def test_each_series_becomes_a_stream_under_the_prefix(http, name):
    reply = ok(send(http, None, WIDE, prefix=name))
    assert (reply["streams"], reply["accepted"], reply["missing"]) == ([name + "kalt", name + "m_s"], 3, 1)
    assert history(http, name + "kalt")["values"] == [-18.5]
    problem(send(http, None, WIDE, prefix="a/"), 422, "invalid_name")


def test_json_lines_name_their_streams_and_may_lack_times(http, name):
    body = f'{{"stream": "{name}", "value": 1, "time": 45000}}\n{{"stream": "{name}", "value": 2}}\n'
    assert ok(send(http, None, body, "application/jsonl"))["streams"] == [name]
    stored = history(http, name)
    assert (stored["values"], stored["times"][0]) == ([1, 2], "1970-01-01T12:30:00Z")
    assert stored["times"][1] > "2024"


def test_the_charset_settles_the_code_page(http, name):
    body = "Цена\n1\n".encode("cp1251")
    problem(send(http, None, body, prefix=name), 422, "ambiguous_file")
    assert ok(send(http, None, body, 'text/csv; charset="windows-1251"', prefix=name))["streams"] == [name + "Цена"]
    assert ok(send(http, name, body))["accepted"] == 1


@pytest.mark.parametrize(
    ("body", "media_type", "query", "status", "code"),
    [
        ("time,v\n2024-01-01,1\n2024-01-02,oops\n", "text/csv", {}, 422, "invalid_value"),
        ("time,v\n2024-01-01,1\n2999-01-01,2\n", "text/csv", {}, 422, "invalid_time"),
        (b"od\x9d,do,value\n2026-01-01,2026-01-02,1\n", "text/csv", {}, 422, "ambiguous_file"),
        pytest.param(CROWDED, "application/x-ndjson", {}, 413, "too_large", id="every key for every value"),
        ("oops\n1\n", "application/x-ndjson", {}, 422, "invalid_file"),
        ("1\n", "text/csv; charset=klingon", {}, 422, "invalid_option"),
        ("[1]", "application/json", {"column": "a"}, 422, "invalid_option"),
        (gzip.compress(b"1\n", mtime=0), "text/csv", {}, 415, "unsupported_media_type"),
        (b"PK\3\4", "text/csv", {}, 415, "unsupported_media_type"),
    ],
)
def test_a_refused_file_stores_nothing(http, name, body, media_type, query, status, code):
    problem(send(http, name, body, media_type, **query), status, code)
    problem(http.get(path(name)), 404, "unknown_stream")


def test_a_file_keeps_to_the_keys_prefix_and_the_limits(store, name):
    env = {"SHIFTWATCH_API_KEYS": f"key-for-the-files:admin:{name}", "SHIFTWATCH_MAX_POINTS": 4}
    key = {"Authorization": "Bearer key-for-the-files"}
    with Server("--redis-url", store.url, env=env) as server:
        problem(send(server.http, None, WIDE, headers=key), 403, "forbidden")
        problem(send(server.http, name, "1\n" * 5, headers=key), 413, "too_large")
        assert "cells" in problem(send(server.http, name, "1\n" * 40, headers=key), 413, "too_large")
        assert ok(send(server.http, None, WIDE, headers=key, prefix=name))["accepted"] == 3
