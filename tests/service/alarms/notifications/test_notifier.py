"""A server with a notification address and a webhook, and a receiver or a store that fails."""

import subprocess
from contextlib import suppress
from types import SimpleNamespace

import pytest

from tests.receivers import SECRET, Receiver
from tests.servers import Redis, Server, wait_for
from tests.service.calls import configure, metric, ok, path, post

LIMIT = {"kind": "limit", "above": 0}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    config = tmp_path_factory.mktemp("notify") / "shiftwatch.toml"
    with Receiver() as phone, Receiver() as hook, Redis() as redis:
        config.write_text(f"""
public_url = "http://127.0.0.1:8000/watch/"
timezone = "Asia/Kolkata"
notify = [{{name = "phone", url = "json://127.0.0.1:{phone.server_port}/hunter2", wait = "200ms"}}]
webhooks = [{{url = "{hook.url}", secret = "{SECRET}"}}]
""")
        with Server("--redis-url", redis.url, "--config", config) as server:
            yield SimpleNamespace(server=server, http=server.http, phone=phone, hook=hook, redis=redis)


def fail(site, stream, **settings):
    configure(site.http, stream, LIMIT, **settings)
    return post(site.http, stream, [1])["alarms"][0]


def about(site, text):
    return [request.json for request in site.phone.taken if text in request.json["message"]]


def hooked(site, stream):
    return [request.json["data"] for request in site.hook.taken if request.json["data"]["stream"] == stream]


def flush(site, name):
    """Whatever was due before this has gone once it returns."""
    fail(site, marker := f"marker{name[::-1]}")
    wait_for(lambda: about(site, marker) and hooked(site, marker))


def test_a_message_says_what_happened_and_when_and_links_to_the_incident(site, name):
    configure(site.http, name, LIMIT, title="Cold room", unit="°C")
    [alarm] = post(site.http, name, [4], ["2026-01-31T03:00:00Z"])["alarms"]
    [alert] = wait_for(lambda: about(site, "Cold room"))
    link = f"See the chart: http://127.0.0.1:8000/watch/#/incidents/{alarm['incident']}"
    assert (alert["title"], alert["type"]) == ("Incident: Cold room", "failure")
    assert alert["message"] == f"Cold room: {alarm['summary']}, since 2026-01-31 08:30 IST.\n{link}"
    ok(site.http.post(f"/v1/incidents/{alarm['incident']}/resolve", json={"resolution": "accepted"}))
    [all_clear] = wait_for(lambda: about(site, "Accepted as the new normal"))
    assert (all_clear["title"], all_clear["type"]) == ("All clear: Cold room", "success")


def test_a_name_that_could_be_markup_stays_out_of_the_title(site):
    fail(site, "<b>*bold*")
    assert wait_for(lambda: about(site, "<b>*bold*"))[0]["title"] == "Incident: 1 stream"


def test_a_long_name_with_a_port_is_cut_for_the_title_and_a_change_of_settings_is_told(site):
    fail(site, name := "node_load1,instance=pump.example.org:9100,job=node,site=north-hall")
    assert wait_for(lambda: about(site, name))[0]["title"] == f"Incident: {name[:59]}…"
    configure(site.http, name)
    wait_for(lambda: about(site, "Note: The stream's settings were changed."))


def test_fifty_turns_are_one_message_but_every_alarm_reaches_the_webhook(site, name):
    configure(site.http, name, LIMIT)
    post(site.http, name, [1, -1] * 50)
    flush(site, name)
    [message] = about(site, name)
    assert "Back to normal. It has happened 50 times." in message["message"]
    assert len(hooked(site, name)) == 100


def test_a_mute_holds_back_everything_and_its_end_tells_people_of_what_is_still_open(site, name):
    mute = ok(site.http.post("/v1/mutes", json={"streams": [f"{name}*"], "for": "1h"}))
    fail(site, f"{name}.lasting")
    fail(site, f"{name}.passing")
    post(site.http, f"{name}.passing", [-1])
    flush(site, name)
    assert about(site, name) == []
    site.http.delete(f"/v1/mutes/{mute['id']}").raise_for_status()
    [message] = wait_for(lambda: about(site, name))
    assert "passing" not in message["message"]
    assert hooked(site, f"{name}.lasting") == hooked(site, f"{name}.passing") == []


def test_backfill_reaches_nobody(site, name):
    configure(site.http, name, LIMIT)
    assert len(post(site.http, name, [1, -1, 1], [1, 2, 3], params={"backfill": True})["alarms"]) == 3
    flush(site, name)
    assert about(site, name) == hooked(site, name) == []


@pytest.mark.parametrize(("live", "state", "messages"), [(-1, "resolved", 0), (1, "open", 1)])
def test_an_incident_from_backfill_is_told_only_if_live_points_leave_it_open(site, name, live, state, messages):
    configure(site.http, name, LIMIT)
    [alarm] = post(site.http, name, [1], [1], params={"backfill": True})["alarms"]
    post(site.http, name, [live])
    flush(site, name)
    assert len(about(site, name)) == messages
    assert ok(site.http.get(f"/v1/incidents/{alarm['incident']}"))["state"] == state


def test_a_receiver_that_was_down_through_a_kill_hears_once_of_what_still_exists(site, name):
    site.phone.answer = lambda _: (503, {}, b"no /hunter2")
    fail(site, f"{name}.first")
    fail(site, f"{name}.deleted")
    wait_for(lambda: metric(site.http, 'notification_failing{address="phone"}'))
    wait_for(lambda: "phone failed, and will be tried again: it answered 503" in site.server.log)
    assert "hunter2" not in site.server.log
    fail(site, f"{name}.second")
    site.http.delete(path(f"{name}.deleted")).raise_for_status()
    site.server.kill()
    site.phone.answer = lambda _: 200
    site.server.start()
    flush(site, name)
    told = " ".join(message["message"] for message in about(site, name))
    assert [told.count(f"{name}.{end}") for end in ("first", "second", "deleted")] == [1, 1, 0]


def test_a_stop_waits_for_the_message_that_is_under_way_and_does_not_repeat_it(site, name):
    def answer(_):
        site.phone.answer = lambda _: 200
        site.server.process.terminate()
        with suppress(subprocess.TimeoutExpired):
            site.server.process.wait(1)
        return 200

    site.phone.answer = answer
    fail(site, name)
    wait_for(lambda: about(site, name) and site.server.process.poll() is not None)
    site.server.start()
    flush(site, name)
    assert len(about(site, name)) == 1


def test_a_message_that_went_while_redis_was_away_is_not_repeated(site, name):
    def answer(_):
        site.phone.answer = lambda _: 200
        site.redis.kill()
        return 200

    site.phone.answer = answer
    fail(site, name)
    wait_for(lambda: about(site, name) and site.http.get("/readyz").status_code == 503)
    site.redis.start()
    wait_for(lambda: site.http.get("/readyz").is_success)
    flush(site, name)
    assert len(about(site, name)) == 1


def test_a_new_address_hears_of_what_is_open_and_of_nothing_that_is_over(site, name, tmp_path):
    fail(site, f"{name}.open")
    fail(site, f"{name}.over")
    post(site.http, f"{name}.over", [-1])
    with Receiver() as new:
        (config := tmp_path / "new.toml").write_text(f'notify = [{{url = "json{new.url[4:]}", wait = "0s"}}]')
        with Server("--redis-url", site.redis.url, "--config", config):
            [request] = wait_for(lambda: new.taken)
    assert f"{name}.open" in request.json["message"]
    assert f"{name}.over" not in request.json["message"]
