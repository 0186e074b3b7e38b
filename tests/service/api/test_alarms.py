import asyncio
import csv
import json
import re
import socket
from pathlib import Path

import httpx
import pytest
from websockets.asyncio.client import connect as connect_async
from websockets.exceptions import InvalidStatus

from tests.servers import Redis, Server
from tests.service.calls import (
    EVERY_FIVE,
    alarms,
    bare,
    configure,
    ok,
    path,
    post,
    problem,
    receive,
    socket_url,
    subscribe,
)
from tests.shared_data import shared


def test_an_alarm_is_the_same_in_the_reply_the_list_and_the_socket(server, other, name):
    configure(server.http, name, {"kind": "cusum", "mean": 0, "sd": 1, "threshold": 8})
    with subscribe(other, stream=name) as subscriber:
        [alarm] = post(server.http, name, [0] * 100 + [-3] * 20, range(120))["alarms"]
        assert bare(receive(subscriber)) == alarm
    assert alarms(other.http, name) == [alarm] == [ok(other.http.get(path(name)))["last_alarm"]]
    assert (alarm["direction"], alarm["index"], alarm["change_index"]) == ("down", 103, 100)
    assert (alarm["time"], alarm["change_time"]) == ("1970-01-01T00:01:43Z", "1970-01-01T00:01:40Z")


def test_a_real_series_in_batches_alarms_subscribers_of_both_servers(server, other, name):
    rows = list(csv.DictReader(shared("data/nab/08_rds_cpu_utilization_e47b3b.csv").read_text().splitlines()))
    raised = []
    with subscribe(server, stream=name) as near, subscribe(other, stream=name) as far:
        for start in range(0, len(rows), 250):
            batch = rows[start : start + 250]
            reply = post(server.http, name, [float(row["value"]) for row in batch], [row["timestamp"] for row in batch])
            raised += reply["alarms"]
        assert raised
        assert [bare(receive(near)) for _ in raised] == [bare(receive(far)) for _ in raised] == raised


def test_the_list_selects_by_stream_time_and_cursor(http, name):
    for suffix in ("a.1", "b.1", "a.2"):
        configure(http, name + suffix, EVERY_FIVE)
        post(http, name + suffix, [5, 5, 5], [10, 20, 30])

    def found(stream, **query):
        return [(alarm["stream"].removeprefix(name), alarm["index"]) for alarm in alarms(http, stream, **query)]

    assert found(f"{name}a.*", **{"from": 20, "to": 30}) == [("a.1", 1), ("a.2", 1)]
    assert found([f"{name}b.1", f"{name}*2"], to=20) == [("b.1", 0), ("a.2", 0)]
    assert found(f"{name}a") == found(f"{name}?.1") == []
    for stream in (f"{name}b.1", f"{name}b*"):
        cursor = ok(http.get("/v1/alarms", params={"stream": stream, "limit": 2}))["cursor"]
        assert found(stream, after=cursor) == [("b.1", 2)]
    problem(http.get("/v1/alarms", params={"after": "last"}), 422, "invalid_cursor")


def test_resuming_misses_nothing_and_repeats_nothing(server, other, name):
    configure(server.http, name, EVERY_FIVE)
    with subscribe(server, stream=name) as first:
        post(server.http, name, [5])
        cursor = receive(first)["cursor"]
    post(server.http, name, [5, 5, 5])
    with subscribe(other, stream=name, after=cursor) as resumed, subscribe(other, stream=name, after=0) as whole:
        post(server.http, name, [5])
        assert [receive(resumed)["index"] for _ in range(4)] == [1, 2, 3, 4]
        assert [receive(whole)["index"] for _ in range(5)] == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(("query", "code"), [({"after": "x"}, "invalid_cursor"), ({"steam": "a"}, "invalid_option")])
def test_a_bad_subscription_is_refused_with_a_problem(server, query, code):
    with pytest.raises(InvalidStatus) as refusal, subscribe(server, **query):
        pass
    assert json.loads(refusal.value.response.body)["code"] == code


def test_server_sent_events_resume_from_the_last_event_id(http, name):
    configure(http, name, EVERY_FIVE)
    raised = post(http, name, [5, 5])["alarms"]
    cursor = ok(http.get("/v1/alarms", params={"stream": name, "limit": 1}))["cursor"]
    query = {"stream": name, "after": 0}
    with http.stream("GET", "/v1/alarms/events", params=query, headers={"Last-Event-ID": cursor}) as reply:
        assert reply.headers["content-type"].startswith("text/event-stream")
        raised += post(http, name, [5])["alarms"]
        lines = reply.iter_lines()
        events = [dict(line.split(": ", 1) for line in iter(lines.__next__, "")) for _ in range(3)]
        lines.close()
    messages = [json.loads(event["data"]) for event in events]
    assert [event["event"] for event in events] == ["ready", "alarm", "alarm"]
    assert [event["id"] for event in events] == [message["cursor"] for message in messages]
    assert list(map(bare, messages[1:])) == raised[1:]


def test_a_subscriber_is_told_when_retention_has_removed_alarms(name):
    with Redis() as store, Server("--redis-url", store.url, env={"SHIFTWATCH_MAX_ALARMS": 3}) as server:
        configure(server.http, name, EVERY_FIVE)
        with subscribe(server) as connected:
            post(server.http, name, [5] * 10)
            with subscribe(server, after=connected.ready["cursor"]) as resumed:
                for subscriber in (connected, resumed):
                    assert [receive(subscriber).get("index", "gap") for _ in range(4)] == ["gap", 7, 8, 9]
        assert ok(server.http.get("/v1/alarms", params={"after": connected.ready["cursor"]}))["gap"]
        assert [alarm["index"] for alarm in alarms(server.http, name)] == [7, 8, 9]
        entries = store.client.xlen("shiftwatch:{feed}:alarms")  # with a change to the incident on either side of each
        assert store.client.zcard("shiftwatch:{feed}:by-stream") == entries == 7


def test_a_cursor_from_beyond_the_feed_gets_a_gap_and_then_new_alarms(server, name):
    configure(server.http, name, EVERY_FIVE)
    with subscribe(server, stream=name, after="99999999999999-0") as subscriber:
        post(server.http, name, [5])
        assert [receive(subscriber)["type"] for _ in range(2)] == ["gap", "alarm"]


@pytest.mark.parametrize("newest", [False, True])
def test_the_list_tells_a_cursor_from_beyond_the_feed_of_the_gap(http, name, newest):
    configure(http, name, EVERY_FIVE)
    page = ok(http.get("/v1/alarms", params={"stream": name, "after": "99999999999999-0", "newest": newest}))
    assert (page["alarms"], page["gap"]) == ([], True)
    assert post(http, name, [5])["alarms"] == alarms(http, name, after=page["cursor"])


def test_an_alarm_arrives_after_fifteen_quiet_seconds(server, name):
    configure(server.http, name, EVERY_FIVE)
    with subscribe(server, stream=name) as subscriber:
        with pytest.raises(TimeoutError):
            receive(subscriber, 15)
        post(server.http, name, [5])
        assert receive(subscriber)["index"] == 0


def test_150_subscribers_and_200_posts_at_once_are_all_served(server, name):
    configure(server.http, name, EVERY_FIVE)

    async def listen(subscribed):
        async with connect_async(socket_url(server, stream=name), proxy=None, open_timeout=60) as subscriber:
            await subscriber.recv()
            await subscribed.wait()
            return [json.loads(await subscriber.recv())["index"] for _ in range(200)]

    async def crowd():
        subscribed = asyncio.Barrier(151)
        listeners = asyncio.gather(*(listen(subscribed) for _ in range(150)))
        async with httpx.AsyncClient(base_url=server.url, timeout=60, limits=httpx.Limits()) as client:
            await subscribed.wait()
            replies = await asyncio.gather(*(client.post(path(name, "observations"), json=5) for _ in range(200)))
        return [reply.status_code for reply in replies], await listeners

    assert asyncio.run(asyncio.wait_for(crowd(), 90)) == ([200] * 200, [list(range(200))] * 150)


def resident_megabytes(server):
    status = Path(f"/proc/{server.process.pid}/status")
    if not status.exists():
        pytest.skip("this system has no /proc")
    return int(re.search(r"VmRSS:\s*(\d+)", status.read_text())[1]) / 1024


def test_subscribers_that_stop_reading_hold_up_nobody_and_can_resume(server, other, name):
    configure(server.http, name, EVERY_FIVE)
    handshake = (
        f"GET /v1/alarms/ws?stream={name} HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
        "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
    )
    before = resident_megabytes(other)
    stalled = [socket.create_connection(("127.0.0.1", other.port)) for _ in range(6)]
    for connection in stalled:
        connection.sendall(handshake.encode())
        assert connection.recv(12) == b"HTTP/1.1 101"
    with subscribe(other, stream=name) as quick:
        for start in range(0, 50_000, 5000):
            post(server.http, name, [5] * 5000)
            assert [receive(quick)["index"] for _ in range(5000)] == list(range(start, start + 5000))
    assert resident_megabytes(other) - before < 40  # their unread messages would take over 100
    for connection in stalled:
        connection.close()
    with subscribe(other, stream=name, after=quick.ready["cursor"]) as resumed:
        assert [receive(resumed)["index"] for _ in range(50_000)] == list(range(50_000))
    server.http.delete(path(name))


@pytest.mark.parametrize("pattern", ["{}", "{}*"])
def test_newest_gives_the_last_alarms_and_a_cursor_to_follow_on_from(http, name, pattern):
    configure(http, name, EVERY_FIVE)
    configure(http, f"other-{name}", EVERY_FIVE)
    raised = post(http, name, [5] * 1200, range(1200))["alarms"]
    post(http, f"other-{name}", [5] * 600)
    stream = pattern.format(name)
    assert len(raised) == 1200
    for limit in (1, 500, 501, 5000):
        assert alarms(http, stream, newest=True, limit=limit) == raised[-limit:]
    assert alarms(http, stream, newest=True, limit=3, to=100) == raised[97:100]
    middle = ok(http.get("/v1/alarms", params={"stream": stream, "limit": 650}))["cursor"]
    assert alarms(http, stream, newest=True, after=middle) == raised[650:]

    cursor = ok(http.get("/v1/alarms", params={"stream": stream, "newest": True, "limit": 1}))["cursor"]
    [later] = post(http, name, [5])["alarms"]
    assert alarms(http, stream, after=cursor) == [later]
