"""One server with two workers posts to real receivers, one of which never answers."""

import threading
from types import SimpleNamespace

import numpy as np
import pytest
from standardwebhooks import Webhook as Verifier

from tests.alertmanager import alertmanager
from tests.receivers import SECRET, Receiver
from tests.servers import Redis, Server, free_port, wait_for
from tests.service.calls import EVERY_FIVE, alarms, configure, metric, post

STEP = (np.random.default_rng(0).normal(size=260) + np.repeat([20, 40], [200, 60])).tolist()


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    config, port = tmp_path_factory.mktemp("webhooks") / "shiftwatch.toml", free_port()
    with Receiver() as signed, Receiver(lambda _: dead.closing.wait() and 500) as dead, Redis() as redis:
        config.write_text(f"""
public_url = "http://127.0.0.1:8000"
webhooks = [
  {{name = "dead", url = "{dead.url}", format = "slack"}},
  {{name = "absent", url = "http://127.0.0.1:{free_port()}", format = "slack"}},
  {{url = "{signed.url}", secret = "{SECRET}", streams = ["signed.*"], headers = {{X-Team = "cold"}}}},
  {{url = "http://127.0.0.1:{port}", format = "alertmanager", streams = ["alert*"]}},
]
""")
        with Server("--redis-url", redis.url, "--workers", 2, "--config", config) as server:
            yield SimpleNamespace(server=server, http=server.http, signed=signed, dead=dead, alertmanager_port=port)


def verified(site, stream):
    events = [Verifier(SECRET).verify(request.body, request.headers) for request in site.signed.taken]
    return [event["data"] for event in events if event["data"]["stream"] == stream]


def test_a_step_is_one_signed_alarm_while_dead_receivers_show_in_the_metrics(site):
    post(site.http, "unsigned", STEP)
    wait_for(lambda: site.dead.requests and metric(site.http, 'webhook_failing{webhook="absent"}'))
    post(site.http, "signed.step", STEP)
    configure(site.http, "signed.last", EVERY_FIVE)
    post(site.http, "signed.last", [5])
    wait_for(lambda: verified(site, "signed.last"))
    [alarm] = verified(site, "signed.step")
    assert [alarm] == alarms(site.http, "signed.step")
    assert (alarm["direction"], alarm["change_index"]) == ("up", 200)
    assert (len(site.signed.taken), site.signed.taken[0].headers["x-team"]) == (2, "cold")
    assert not site.dead.taken


def test_through_alertmanager_a_step_is_one_alert_and_a_silence_is_resolved_by_the_return(site, tmp_path):
    def notified(name):
        return [alert for each in far.taken for alert in each.json["alerts"] if alert["labels"]["alertname"] == name]

    with Receiver() as far, alertmanager(tmp_path, site.alertmanager_port, far):
        lines = "\n".join(f"alert,room.id=lab\\ 2,stream=own celsius={value} {at}" for at, value in enumerate(STEP))
        site.http.post("/write?precision=s", content=lines).raise_for_status()
        configure(site.http, "alert.quiet", expect_every="200ms")
        post(site.http, "alert.quiet", [1])
        wait_for(lambda: notified("ShiftwatchSilence"))
        configure(site.http, "alert.quiet", expect_every="1h")
        post(site.http, "alert.quiet", [2])
        wait_for(lambda: notified("ShiftwatchSilence")[-1]["status"] == "resolved")
    [alert], [alarm] = notified("ShiftwatchChange"), alarms(site.http, "alert.celsius*")
    assert (alert["status"], alert["annotations"]["change_time"]) == ("firing", "1970-01-01T00:03:20Z")
    wanted = {"alarm": alarm["id"], "stream": alarm["stream"], "room_id": "lab 2", "exported_stream": "own"}
    assert wanted.items() <= alert["labels"].items()
    assert alert["generatorURL"].startswith("http://127.0.0.1:8000/#/streams/alert.celsius")


def test_a_kill_during_delivery_loses_nothing_and_repeats_only_what_was_under_way(site):
    killed = threading.Event()
    site.signed.answer = lambda request: 204 if request.json["data"]["index"] < 50 else killed.wait() and 204
    configure(site.http, "signed.kill", EVERY_FIVE)
    post(site.http, "signed.kill", [5] * 100)
    wait_for(lambda: any(request.json["data"]["index"] == 50 for request in site.signed.requests))
    site.server.kill()
    killed.set()
    site.server.start()
    wait_for(lambda: len(verified(site, "signed.kill")) == 101)
    raised = alarms(site.http, "signed.kill")
    assert verified(site, "signed.kill") == raised[:51] + raised[50:]
