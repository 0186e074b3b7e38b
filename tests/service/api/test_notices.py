import numpy as np
import pytest

from service.client import Alarm, Client, Notice
from tests.receivers import SECRET, Receiver
from tests.servers import Server, wait_for
from tests.service.calls import alarms, bare, configure, metric, ok, path, post, receive, subscribe
from tests.service.cli.test_backup import run

NOISE = np.random.default_rng(0).normal(-10, 1, 600).tolist()
SPIKE = [*NOISE, 20, *NOISE[:20]]


def alarm_then_notice(http, name):
    """The alarm is a limit's, on the noise itself."""
    configure(http, name, {"kind": "glr", "model": "auto"}, {"kind": "limit", "below": 100})
    reply = post(http, name, SPIKE, range(len(SPIKE)))
    [alarm], [notice] = reply["alarms"], reply["notices"]
    return alarm, notice


def test_a_reply_lists_notices_apart_and_only_if_there_are_any(http, name):
    assert "notices" not in post(http, name, NOISE)
    assert ok(http.post(path(name, "replay"))) == {"alarms": []}
    once = {"values": SPIKE[600:], "headers": {"Idempotency-Key": "once"}}
    reply = post(http, name, **once)
    [notice] = reply["notices"]
    assert (reply["alarms"], notice["aspect"], notice["index"], notice["after"]) == ([], "extreme", 600, 20)
    assert post(http, name, **once) == reply
    assert ok(http.post(path(name, "replay"))) == {"alarms": [], "notices": [notice]}
    many = ok(http.post("/v1/observations", json=[{"stream": name + end, "values": SPIKE} for end in "ab"]))
    assert sorted(each["stream"] for each in many["notices"]) == [name + "a", name + "b"]


def test_a_notice_is_no_alarm_to_the_report_or_the_metrics(http, name):
    before = metric(http, "alarms_total")
    alarm, _ = alarm_then_notice(http, name)
    assert ok(http.get(path(name)))["last_alarm"] == alarm
    assert metric(http, "alarms_total") == before + 1


def test_pages_are_full_whether_or_not_they_include_notices(server, http, name):
    pairs = [alarm_then_notice(http, f"{name}.{number}") for number in range(3)]
    everything, streams = [each for pair in pairs for each in pair], f"{name}.*"
    assert alarms(http, streams, notices=True) == everything
    assert alarms(http, streams, newest=True, limit=2) == everything[2::2]
    first = ok(http.get("/v1/alarms", params={"stream": streams, "limit": 2}))
    assert first["alarms"] + alarms(http, streams, after=first["cursor"]) == everything[::2]
    with Client(server.url) as client:
        assert [type(each) for each in client.alarms(streams)] == [Alarm] * 3
        assert [type(each) for each in client.alarms(streams, notices=True)] == [Alarm, Notice] * 3


@pytest.mark.parametrize("live", [True, False])
def test_only_a_subscriber_that_asks_gets_notices(server, http, name, live):
    def raise_all():
        return [*alarm_then_notice(http, f"{name}.1"), *alarm_then_notice(http, f"{name}.2")]

    raised, query = [] if live else raise_all(), {"stream": f"{name}.*", "after": "0"}
    with (
        subscribe(server, **query) as plain,
        subscribe(server, **query, notices="true") as asking,
        Client(server.url) as client,
        client.watch(query["stream"], after="0", notices=True) as events,
    ):
        raised = raised or raise_all()
        assert [bare(receive(plain)) for _ in range(2)] == raised[::2]
        messages = [receive(asking) for _ in range(4)]
        assert ([each["type"] for each in messages], list(map(bare, messages))) == (["alarm", "notice"] * 2, raised)
        assert [type(next(events)) for _ in range(4)] == [Alarm, Notice] * 2


def test_no_webhook_gets_a_notice_and_a_backup_keeps_it(tmp_path):
    with Receiver() as far:
        (config := tmp_path / "settings.toml").write_text(f'[[webhooks]]\nurl = "{far.url}"\nsecret = "{SECRET}"')
        with Server("--data-dir", tmp_path / "old", "--config", config) as server:
            raised = [*alarm_then_notice(server.http, "a"), *alarm_then_notice(server.http, "b")]
            wait_for(lambda: len(far.taken) > 1)
            assert [request.json["data"] for request in far.taken] == raised[::2]
            run("backup", tmp_path / "backup", "--data-dir", tmp_path / "old")
    run("restore", tmp_path / "backup", "--data-dir", tmp_path / "new")
    with Server("--data-dir", tmp_path / "new") as server:
        assert (alarms(server.http, "*"), alarms(server.http, "*", notices=True)) == (raised[::2], raised)
