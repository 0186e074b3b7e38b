import subprocess
import sys
import time
from datetime import UTC, date, datetime
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from detectors import segment
from service.client import Alarm, Client, ClientError, Gap, Matched, connection
from tests.proxy import Proxy
from tests.servers import ROOT, Redis, Server, free_port
from tests.service.calls import EVERY_FIVE


@pytest.fixture
def client(server):
    with Client(server.url) as opened:
        yield opened


@pytest.fixture
def proxied(server):
    with Proxy(server.port) as proxy, Client(f"127.0.0.1:{proxy.port}") as opened:
        yield proxy, opened


def test_it_imports_neither_numba_nor_the_server():
    code = "import sys, service.client; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True, timeout=60).split()
    assert "service.client" in modules
    assert not {"numba", "fastapi", "redis", "pandas", "scipy"} & set(modules)


def test_small_batches_lose_no_equal_points_and_make_none_late(client, name):
    times, values = [5, 2, 2, 2, 2, 9, 1, 2], [50, 7, 7, 8, 7, None, 10, 7]
    sent = client.send(name, values, times, batch_size=2)
    assert (sent.accepted, sent.duplicates, sent.late, sent.missing) == (7, 0, 0, 1)
    assert client.history(name).values.tolist() == [10, 7, 7, 8, 7, 7, 50]
    assert client.send(name, values, times, batch_size=3).duplicates == 7


@pytest.mark.parametrize(
    "time",
    [
        "2024-03-01T01:00:00+01:00",
        1709251200,
        np.float64(1709251200000),
        date(2024, 3, 1),
        datetime(2024, 3, 1, tzinfo=UTC),
        np.datetime64("2024-03-01"),
        pd.Timestamp("2024-03-01 09:00", tz="Asia/Tokyo"),
    ],
)
def test_every_kind_of_time_means_the_same(client, name, time):
    client.send(name, 1.5, time)
    client.send(name, [2.5], [time])
    assert client.history(name, start=time).times.tolist() == [datetime(2024, 3, 1)] * 2
    assert client.history(name, end=time).values.size == 0


def test_a_series_brings_its_times_and_history_comes_back_in_pages_bit_for_bit(client, name):
    index = pd.date_range("1969-12-31 23:59:59", periods=25, freq="100001us", tz="UTC").tz_convert("Europe/Paris")
    series = pd.Series(np.random.default_rng(0).normal(size=25), index)
    client.send(name, series)
    pages = list(client.history_pages(name, page_size=10))
    assert [len(page.values) for page in pages] == [10, 10, 5]
    assert np.concatenate([page.values for page in pages]).tobytes() == series.to_numpy().tobytes()
    assert (np.concatenate([page.times for page in pages]) == index.tz_convert(None)).all()


@pytest.mark.parametrize(("size", "times"), [(3, None), (200, range(200))])
def test_a_lost_reply_stores_once_and_still_tells_the_alarm(proxied, name, size, times):
    proxy, client = proxied
    client.configure(name, detectors=[EVERY_FIVE])
    proxy.drop_next_reply(b"observations")
    sent = client.send(name, [0] * (size - 1) + [5], times)
    assert proxy.dropped == 1
    assert (sent.accepted, client.stream(name)["count"]) == (size, size)
    assert [alarm.index for alarm in sent.alarms] == [size - 1]


def test_points_with_no_time_are_stored_again_unless_the_key_is_the_same(client, name):
    for key in (None, None, "é\n", "é\n"):
        client.send(name, [1, 2, 3], idempotency_key=key, batch_size=2)
    assert client.history(name).values.tolist() == [1, 2, 3] * 3


def test_a_subscription_resumes_after_a_cut_and_from_its_cursor(proxied, client, name):
    proxy, watcher = proxied
    client.configure(name, detectors=[EVERY_FIVE])
    client.send(name, 5)
    with watcher.watch(name) as feed:
        proxy.cut()
        raised = client.send(name, [5, 5]).alarms
        assert [next(feed).id, next(feed).id] == [alarm.id for alarm in raised]
        proxy.cut(reset=True)
        client.send(name, [5, 5])
        assert next(feed).index == 3
    assert list(feed) == []
    with client.watch(name, after=feed.cursor) as later:
        assert next(later).index == 4
    assert [alarm.index for alarm in client.alarms(name)] == [0, 1, 2, 3, 4]


def test_a_label_with_a_line_separator_reaches_a_subscription(client, http, name):
    client.configure(f"{name}.v,room=a%E2%80%A8b", detectors=[EVERY_FIVE])
    with client.watch(f"{name}*") as feed:
        http.post("/write", content=f"{name},room=a\u2028b v=5").raise_for_status()
        assert next(feed).labels["room"] == "a\u2028b"


def test_a_cursor_that_the_feed_has_lost_is_a_gap(client, name):
    with client.watch(name, after="99999999999999-0") as feed:
        assert next(feed) == Gap()


@pytest.mark.parametrize("odd", ["..", "a b?c#d%2E", "<é>"])
def test_streams_of_any_name_are_made_listed_and_deleted(client, odd):
    assert client.configure(odd, retention=5)["name"] == odd
    assert [report["retention"] for report in client.streams(odd)] == [5]
    client.delete(odd)
    with pytest.raises(ClientError) as caught:
        client.stream(odd)
    assert (caught.value.status, caught.value.code) == (404, "unknown_stream")


def test_stored_and_given_values_are_segmented_alike(client, name):
    values, times, options = [2, 2.1, 1.9, 9, 9.2, 8.9], range(6), {"method": "segneigh", "n_changes": np.int64(1)}
    client.send(name, values, times)
    result = client.segment(name, **options)
    assert (result.indexes, result.changes[0].time) == ([3], datetime.fromtimestamp(3, UTC))
    assert client.segment_values(values, times, **options) == result


def test_rows_are_segmented_as_the_library_does(client):
    frame = pd.DataFrame({"flow": [5, 5.1, None, 5, 5.1, 5], "heat": [2, 2.1, 1.9, 9, 9.2, 8.9]})
    frame.index = pd.date_range("2026-01-01", periods=6, tz="UTC")
    result, expected = client.segment_values(frame, method="pelt"), segment(frame, method="pelt")
    assert (result.names, result.changes, result.segments) == (expected.names, expected.changes, expected.segments)
    assert [each.name for each in result.changes[0].channels] == ["heat"]


@pytest.mark.parametrize(
    ("call", "code", "named"),
    [
        (lambda client, name: client.configure(name, retension=3), "invalid_option", "retension"),
        (lambda client, name: client.send(name, [1, np.inf]), "invalid_value", "values[1]"),
        (lambda client, name: client.send(name, [1, 2], [1]), "invalid_time", "1 items for 2"),
        (lambda client, name: client.send(name, [1, 2], [1, "soon"]), "invalid_time", "times[1]"),
        (lambda client, name: client.send(name, [1, 2], [1, None]), "invalid_time", "times[1]"),
        (lambda client, name: client.send("a/b", 1), "invalid_name", "'a/b'"),
        (lambda client, name: client.watch(after="x"), "invalid_cursor", "after"),
    ],
)
def test_an_error_has_a_code_and_names_the_cause(client, name, call, code, named):
    with pytest.raises(ClientError) as caught:
        call(client, name)
    assert caught.value.code == code
    assert named in str(caught.value)


def test_an_address_where_nothing_listens_fails_at_once_without_showing_its_password():
    with Client(f"http://me:secret@127.0.0.1:{free_port()}", retry_for=1e9) as client:
        with pytest.raises(ClientError) as caught:
            client.send("s", 1)
        assert caught.value.code == "unreachable"
        assert "secret" not in caught.value.detail


def test_with_a_key_from_the_environment_it_waits_out_a_503(monkeypatch):
    key = "a-key-that-is-long-enough"
    with Redis() as store, Server("--redis-url", store.url, env={"SHIFTWATCH_API_KEYS": key}) as server:
        monkeypatch.setenv("SHIFTWATCH_URL", server.url)
        with Client() as stranger, pytest.raises(ClientError) as caught:
            stranger.send("s", 1)
        assert caught.value.code == "unauthorized"
        monkeypatch.setenv("SHIFTWATCH_API_KEY", key)
        store.kill()
        with Client(retry_for=0) as impatient, pytest.raises(ClientError) as caught:
            impatient.send("s", 1)
        assert caught.value.code == "store_unavailable"

        waits = []

        def start_redis_during(seconds):
            waits.append(seconds)
            if len(waits) == 1:
                store.start()
            time.sleep(seconds)

        monkeypatch.setattr(connection, "time", SimpleNamespace(monotonic=time.monotonic, sleep=start_redis_during))
        with Client() as client:
            assert client.send("s", 2).accepted == 1
            assert client.history("s").values.tolist() == [2]
        assert waits[0] >= 1  # as Retry-After asks


def test_a_patch_keeps_the_other_settings(client, name):
    before = client.configure(name, detectors=[EVERY_FIVE], unit="bar", retention=9)
    assert client.patch(name, title="Pump", unit=None) == before | {"title": "Pump", "unit": None}
    with pytest.raises(ClientError, match="titel"):
        client.patch(name, titel="Pump")


def test_streams_are_found_changed_and_deleted_by_pattern(client, name):
    a, b, c = (f"{name} &{end}" for end in "abc")
    for each in (a, b, c):
        client.configure(each, detectors=[EVERY_FIVE])
    assert client.patch_matching(a, f"{name}*b", title="Dry", dry_run=True) == Matched(2, (a, b))
    assert client.patch_matching(f"{name}*b", title="Fan") == Matched(1)
    assert client.delete_matching(f"{name}*", dry_run=True).names == (a, b, c)
    assert client.delete_matching(c) == Matched(1)
    assert [each["title"] for each in client.streams(match=f"{name}*", state="watching")] == [None, "Fan"]
    assert [each["name"] for each in client.streams(match=[a, b], search="FAN")] == [b]
    with pytest.raises(ClientError, match="match"):
        client.delete_matching()


def test_a_replay_tries_other_detectors_on_a_span_and_changes_nothing(client, name):
    client.configure(name, detectors=[EVERY_FIVE])
    raised = client.send(name, [0, 5, 0, 3], [1, 2, 3, 4]).alarms
    assert [alarm.time for alarm in client.replay(name).alarms] == [alarm.time for alarm in raised] != []
    [alarm] = client.replay(name, start=3, detectors=[{"kind": "limit", "above": 2}]).alarms
    assert (alarm.kind, alarm.time.timestamp()) == ("limit", 4)
    assert tuple(client.alarms(name)) == raised


def test_an_incident_is_followed_acknowledged_and_resolved(client, name):
    client.configure(name, detectors=[{"kind": "limit", "above": 2}])
    with client.watch(name, incidents=True) as feed:
        [alarm] = client.send(name, [0, 5], [1, 2]).alarms
        [incident] = client.incidents(name, state="open")
        assert (incident.id, incident.alarms, incident.opened) == (alarm.incident, (alarm.id,), alarm.time)
        assert [type(next(feed)), next(feed).id] == [Alarm, incident.id]
    assert client.acknowledge(incident.id, "On my way").note == "On my way"
    resolved = client.resolve(incident.id, "accepted")
    assert (resolved.resolution, bool(resolved.acknowledged)) == ("accepted", True)
    assert [client.incident(incident.id)] == list(client.incidents(name, start=2, end=3)) == [resolved]
    assert list(client.incidents(name, state="open")) == list(client.incidents(name, end=2)) == []


@pytest.mark.parametrize("id", ["", "..", "../streams", "a?b"])
def test_an_odd_id_reaches_no_other_route(client, id):
    for method in (client.incident, client.acknowledge, client.unmute):
        with pytest.raises(ClientError) as raised:
            method(id)
        assert raised.value.code in ("invalid_option", "unknown_incident", "unknown_mute")


def test_a_mute_is_listed_until_it_is_ended(client, name):
    mute = client.mute(name, start=date(2099, 1, 1), duration="2h", note="Service")
    assert (mute.streams, mute.until, mute.note) == ((name,), datetime(2099, 1, 1, 2, tzinfo=UTC), "Service")
    assert mute in client.mutes()
    client.unmute(mute.id)
    assert mute not in client.mutes()
