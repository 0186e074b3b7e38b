from datetime import datetime, timedelta

import pytest

from tests.servers import Server, wait_for
from tests.service.calls import configure, incidents, ok, path, post, problem, receive, subscribe

LIMIT = {"kind": "limit", "above": 10}


def mute(http, *streams, **fields):
    return ok(http.post("/v1/mutes", json={"streams": streams, **(fields or {"for": "2h"})}))


def mutes(http, **request):
    return ok(http.get("/v1/mutes", **request))["mutes"]


def test_detection_goes_on_and_the_incident_says_that_it_is_muted(server, other, name):
    http = server.http
    made = mute(other.http, name + "a*", **{"for": "2h", "note": "New bearings"})
    assert datetime.fromisoformat(made["until"]) - datetime.fromisoformat(made["from"]) == timedelta(hours=2)
    assert (made["streams"], made["note"]) == ([name + "a*"], "New bearings")
    assert made in mutes(http)
    for suffix in "ab":
        configure(http, name + suffix, LIMIT)
        assert len(post(http, name + suffix, [20])["alarms"]) == 1
    assert [each["muted"] for each in incidents(http, name + "*")] == [False, True]
    assert ok(http.get(path(name + "a")))["incident"]["muted"]

    assert http.delete(f"/v1/mutes/{made['id']}").status_code == 204
    assert made["id"] not in [each["id"] for each in mutes(http)]
    assert not incidents(http, name + "a")[0]["muted"]
    problem(http.delete(f"/v1/mutes/{made['id']}"), 404, "unknown_mute")
    with subscribe(server, stream=name + "*", incidents="true", after="0") as socket:
        assert [receive(socket).get("muted") for _ in range(4)] == [None, True, None, False]


def test_a_mute_holds_only_from_its_start_to_its_end(http, name):
    configure(http, name, LIMIT)
    post(http, name, [20])
    planned = mute(http, name, **{"from": "2999-01-01", "until": "2999-01-02"})
    assert (planned["from"], planned["until"]) == ("2999-01-01T00:00:00Z", "2999-01-02T00:00:00Z")
    brief = mute(http, name, **{"for": "100ms"})
    wait_for(lambda: brief not in mutes(http))
    assert planned in mutes(http)
    assert not incidents(http, name)[0]["muted"]


@pytest.mark.parametrize(
    ("body", "code", "word"),
    [
        ({"for": "2h", "streams": []}, "invalid_option", "streams"),
        ({"for": "2h", "streams": ["a/b"]}, "invalid_option", "streams[0]"),
        ({}, "invalid_option", "`until`"),
        ({"for": "2h", "until": "2999-01-01"}, "invalid_option", "either"),
        ({"for": 2}, "invalid_option", "unit"),
        ({"until": "2001-01-01"}, "invalid_time", "after now"),
        ({"from": "2999-01-02", "until": "2999-01-01"}, "invalid_time", "after `from`"),
        ({"until": "tomorrow"}, "invalid_time", "until"),
    ],
)
def test_a_bad_mute_is_refused(http, body, code, word):
    assert word in problem(http.post("/v1/mutes", json={"streams": ["a"], **body}), 422, code)


def test_someone_on_call_responds_within_their_prefix_and_does_nothing_else(store, http, name):
    own, foreign = name + "*own", name + "-own"  # in a prefix, `*` is only a character
    for stream in (own, foreign):
        configure(http, stream, LIMIT)
        post(http, stream, [20])
    theirs, wide = (f"/v1/incidents/{incidents(http, foreign)[0]['id']}", mute(http, name + "*", **{"for": "1d"}))
    keys = f"call:respond:{name}*,look:read+write"
    with Server("--redis-url", store.url, env={"SHIFTWATCH_API_KEYS": keys}) as guarded:
        client = guarded.http
        client.headers["Authorization"] = "Bearer call"
        [incident] = ok(client.get("/v1/incidents"))["incidents"]
        mine = f"/v1/incidents/{incident['id']}"
        assert incident["stream"] == own
        assert mutes(client) == []
        problem(client.delete(f"/v1/mutes/{wide['id']}"), 404, "unknown_mute")
        http.delete(f"/v1/mutes/{wide['id']}")
        made = mute(client, own)
        assert mutes(client) == [made]
        assert {each["stream"]: each["muted"] for each in incidents(http, name + "*")} == {own: True, foreign: False}
        for refused in (
            client.get(theirs),
            client.post(theirs + "/acknowledge"),
            client.post(theirs + "/resolve", json={"resolution": "accepted"}),
            client.post("/v1/mutes", json={"streams": [own, "*"], "for": "1h"}),
            client.post(path(own, "observations"), json=1),
            client.delete(path(own)),
        ):
            problem(refused, 403, "forbidden")
        for method, address in (("POST", mine + "/acknowledge"), ("DELETE", f"/v1/mutes/{made['id']}")):
            refused = client.request(method, address, headers={"Authorization": "Bearer look"})
            assert "respond" in problem(refused, 403, "forbidden")
            assert client.request(method, address).is_success
        assert ok(client.post(mine + "/resolve", json={"resolution": "false_alarm"}))["acknowledged"]
