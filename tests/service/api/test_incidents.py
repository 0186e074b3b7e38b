from itertools import pairwise

import pytest

from tests.servers import Redis, Server, wait_for
from tests.service.calls import (
    alarms,
    bare,
    configure,
    incidents,
    metric,
    ok,
    path,
    post,
    problem,
    receive,
    resolve,
    subscribe,
)

LIMIT = {"kind": "limit", "above": 10}


def breach(http, name, values=(0, 20), start=0, **request):
    configure(http, name, LIMIT)
    return post(http, name, values, range(start, start + len(values)), **request)["alarms"]


def test_the_first_alarm_opens_an_incident_and_the_all_clear_resolves_it(http, name):
    configure(http, name, {**LIMIT, "for": 2}, title="Freezer", unit="°C")
    assert ok(http.get(path(name)))["incident"] is None
    [alarm] = post(http, name, [0, 20, 21], [0, 60, 120])["alarms"]
    opened = {
        **{field: alarm[field] for field in ("stream", "title", "summary", "aspect", "direction", "before", "after")},
        **dict.fromkeys(("acknowledged", "resolved", "resolution", "note")),
        "id": alarm["incident"],
        "state": "open",
        "unit": "°C",
        "began": "1970-01-01T00:01:00Z",
        "opened": "1970-01-01T00:02:00Z",
        "alarms": [alarm["id"]],
        "muted": False,
        "backfill": False,
        "labels": {},
    }
    assert incidents(http, name) == incidents(http, name, state="open") == [opened]
    assert ok(http.get(path(name)))["incident"] == ok(http.get(f"/v1/incidents/{opened['id']}")) == opened
    assert incidents(http, name, state="resolved") == []

    [all_clear] = post(http, name, [0], [180])["alarms"]
    assert all_clear["incident"] == opened["id"]
    end = {"state": "resolved", "resolved": "1970-01-01T00:03:00Z", "resolution": "returned"}
    assert incidents(http, name, state="resolved") == [opened | end | {"alarms": [alarm["id"], all_clear["id"]]}]
    assert (incidents(http, name, state="open"), ok(http.get(path(name)))["incident"]) == ([], None)
    assert ok(http.post(path(name, "replay")))["alarms"] == alarms(http, name) == [alarm, all_clear]


def test_it_stays_open_until_every_detector_is_content(http, name):
    configure(http, name, LIMIT, {"kind": "limit", "name": "silence", "above": 50})
    raised = post(http, name, [0, 20, 60, 20])["alarms"]
    [incident] = incidents(http, name, state="open")
    assert incident["alarms"] == [alarm["id"] for alarm in raised]
    assert len(raised) == 3
    post(http, name, [0])
    assert [each["resolution"] for each in incidents(http, name)] == ["returned"]


def test_a_silence_is_an_incident(http, name):
    configure(http, name, expect_every="200ms", close_after="1ms")
    [incident] = wait_for(lambda: incidents(http, name, state="open"))
    assert incident["aspect"] == "silence"
    [back] = post(http, name, [1])["alarms"]
    ended = ok(http.get(f"/v1/incidents/{incident['id']}"))
    assert (ended["resolution"], ended["alarms"][1:]) == ("returned", [back["id"]])


def test_the_list_is_newest_first_and_can_be_narrowed_and_paged(http, name):
    for number, suffix in enumerate("abc"):
        breach(http, name + suffix, [20, 0, 20, 0, 20], start=10 * number)
    everything = incidents(http, name + "*")
    seconds = [int(each["opened"][-3:-1]) for each in everything]
    assert seconds == [24, 22, 20, 14, 12, 10, 4, 2, 0]
    assert incidents(http, name + "*", state="open") == everything[::3]
    assert incidents(http, [name + "a", name + "c"]) == everything[:3] + everything[6:]
    assert incidents(http, name + "b", state="resolved", limit=1) == everything[4:5]
    assert incidents(http, name + "*", **{"from": 4, "to": 14}) == everything[4:7]
    for streams in (name + "*", [name + suffix for suffix in "abc"]):
        paged, query = [], {"stream": streams, "limit": 3}
        for _ in range(3):
            page = ok(http.get("/v1/incidents", params=query))
            paged, query["cursor"] = paged + page["incidents"], page["next"]
        assert (paged, query["cursor"]) == (everything, None)


def test_incidents_of_one_instant_keep_their_order(http, name):
    configure(http, name, LIMIT)
    raised = post(http, name, [20, 0] * 10)["alarms"]
    assert [each["id"] for each in incidents(http, name)] == [alarm["incident"] for alarm in raised[-1::-2]]


def test_an_acknowledgement_keeps_it_open_and_may_be_repeated(server, other, name):
    address = f"/v1/incidents/{breach(server.http, name)[0]['incident']}/acknowledge"
    first = ok(other.http.post(address, json={"note": "<b>On my way</b>"}))
    assert (first["state"], first["note"]) == ("open", "<b>On my way</b>")
    assert first["acknowledged"] > first["opened"]
    assert ok(server.http.post(address)) == first
    assert incidents(server.http, name) == [first]
    post(server.http, name, [0], [2])
    assert incidents(server.http, name)[0]["acknowledged"] == first["acknowledged"]


def test_a_person_resolves_it_once(http, name):
    breach(http, name)
    [incident] = incidents(http, name)
    address = f"/v1/incidents/{incident['id']}"
    accepted = resolve(http, incident, "accepted", note="Defrosting")
    assert (accepted["state"], accepted["resolution"], accepted["note"]) == ("resolved", "accepted", "Defrosting")
    assert incidents(http, name) == [accepted] == [resolve(http, incident, "accepted")]
    again = http.post(address + "/resolve", json={"resolution": "false_alarm"})
    assert "accepted" in problem(again, 409, "already_resolved")
    problem(http.post(address + "/acknowledge"), 409, "already_resolved")
    [all_clear] = post(http, name, [20, 0], [2, 3])["alarms"]
    assert (all_clear["incident"], incidents(http, name)) == (None, [accepted])


def test_bad_requests_name_their_fault(http, name):
    address = f"/v1/incidents/{breach(http, name)[0]['incident']}"
    for body in ({}, {"resolution": "returned"}):
        assert "resolution" in problem(http.post(address + "/resolve", json=body), 422, "invalid_option")
    assert "note" in problem(http.post(address + "/acknowledge", json={"note": "x" * 1001}), 422, "invalid_option")
    problem(http.post(address + "/acknowledge", content=rb'{"note": "\ud800"}'), 422, "invalid_option")
    for unknown in ("none", "0" * 32):
        problem(http.post(f"/v1/incidents/{unknown}/acknowledge"), 404, "unknown_incident")
    problem(http.get("/v1/incidents?cursor=7"), 422, "invalid_cursor")
    assert incidents(http, name)[0]["acknowledged"] is None


def test_new_settings_end_it_only_if_they_restart_its_detector(http, name):
    breach(http, name)
    configure(http, name, LIMIT, {"kind": "limit", "name": "other", "below": 0}, unit="V")
    assert incidents(http, name)[0]["state"] == "open"
    configure(http, name, {**LIMIT, "above": 30})
    assert [each["resolution"] for each in incidents(http, name)] == ["accepted"]


def test_subscribers_get_each_change_only_if_they_ask(server, http, name):
    with subscribe(server, stream=name, incidents="true") as asked, subscribe(server, stream=name) as plain:
        [alarm] = breach(http, name)
        [opened] = incidents(http, name)
        acknowledged = ok(http.post(f"/v1/incidents/{opened['id']}/acknowledge"))
        [all_clear] = post(http, name, [0], [2])["alarms"]
        messages = [receive(asked) for _ in range(5)]
        assert [bare(receive(plain)) for _ in range(2)] == [alarm, all_clear]
    assert [each["type"] for each in messages] == ["alarm", "incident", "incident", "alarm", "incident"]
    assert list(map(bare, messages)) == [alarm, opened, acknowledged, all_clear, *incidents(http, name)]
    with subscribe(server, stream=name, incidents="true", after=messages[1]["cursor"]) as resumed:
        assert receive(resumed) == messages[2]


@pytest.mark.parametrize("cuts", [(0, 6), (0, 2, 6), range(7)])
def test_backfill_opens_no_incident_that_is_over(http, name, cuts):
    values = [0, 20, 0, 20, 0, 20]
    for start, end in pairwise(cuts):
        breach(http, name, values[start:end], start, params={"backfill": "true"})
    raised, [incident] = alarms(http, name), incidents(http, name)
    assert [alarm["backfill"] for alarm in raised] == [True] * 5
    assert (incident["state"], incident["backfill"], incident["alarms"]) == ("open", True, [raised[-1]["id"]])
    assert post(http, name, [20], [6])["alarms"] == []
    assert incidents(http, name) == [incident | {"backfill": False}]
    post(http, name, [0], [7])
    assert [each["resolution"] for each in incidents(http, name)] == ["returned"]


def test_a_file_can_be_backfill(http, name):
    configure(http, name, LIMIT)
    headers = {"Content-Type": "text/csv", "Idempotency-Key": name}
    table = f"time,{name}\n" + "".join(f"2020-01-{day:02},{20 * (day % 2)}\n" for day in range(1, 21))
    first, again = (ok(http.post("/v1/observations?backfill=true", content=table, headers=headers)) for _ in range(2))
    assert [(alarm["backfill"], alarm["incident"]) for alarm in first["alarms"]] == [(True, None)] * 20
    assert (again, incidents(http, name)) == (first, [])


def test_they_go_with_their_stream(http, name):
    raised = breach(http, name, [20, 0, 20])
    assert http.delete(path(name)).status_code == 204
    assert incidents(http, name) == incidents(http, name + "*") == []
    problem(http.get(f"/v1/incidents/{raised[-1]['incident']}"), 404, "unknown_incident")


def test_resolved_ones_expire_with_their_alarms_and_open_ones_stay():
    with Redis() as store, Server("--redis-url", store.url, env={"SHIFTWATCH_MAX_ALARMS": "10"}) as server:
        http = server.http
        breach(http, "open")
        breach(http, "deleted", [20, 0] * 4)
        http.delete(path("deleted"))
        [*_, last] = breach(http, "flapping", [20, 0] * 20)
        assert alarms(http, "*")[-1] == last
        assert len(alarms(http, "*")) == 10
        assert len(incidents(http, "flapping")) == 6  # the oldest goes with the next alarm
        [incident] = incidents(http, "open")
        assert metric(http, "open_incidents") == 1
        assert resolve(http, incident, "accepted")["alarms"] == incident["alarms"]
        assert metric(http, "open_incidents") == 0
