import numpy as np
import pytest

from detectors import segment
from service.client import Client, ClientError
from tests.servers import Server
from tests.service.calls import ok, path, post, problem
from tests.service.groups.machines import START, group_path, members_of, put, readings, replayed, report, send


@pytest.fixture(autouse=True)
def _deleted(http, name):
    yield
    for group in ok(http.get("/v1/groups", params={"prefix": name}))["groups"]:
        http.delete(group_path(group["name"]))


def test_groups_are_created_listed_in_pages_and_deleted(http, name):
    names = [f"{name} {{{number}}} é" for number in range(3)]
    created = [put(http, each, ["a", "b", "a"], step="1m") for each in names]
    assert created[0].items() >= {"name": names[0], "streams": ["a", "b"], "step": "1m", "wait": "30s"}.items()
    assert (created[0]["state"], created[0]["count"]) == ("warming_up", 0)
    page = ok(http.get("/v1/groups", params={"prefix": name, "limit": 2}))
    rest = ok(http.get("/v1/groups", params={"prefix": name, "cursor": page["next"]}))
    assert ([each["name"] for each in page["groups"] + rest["groups"]], rest["next"]) == (names, None)
    assert http.delete(group_path(names[0])).status_code == 204
    for method, resource in [("GET", ""), ("DELETE", ""), ("POST", "replay"), ("POST", "segmentation")]:
        problem(http.request(method, group_path(names[0], resource)), 404, "unknown_group")


@pytest.mark.parametrize(
    ("body", "named"),
    [
        ({}, "streams"),
        ({"streams": []}, "2 to 256"),
        ({"streams": ["a", "a"]}, "2 to 256"),
        ({"streams": list(map(str, range(257)))}, "256"),
        ({"streams": ["a/b", "c"]}, "streams[0]"),
        ({"streams": ["a", "b\0"]}, "streams[1]"),
        ({"streams": ["a*"], "step": 5}, "step"),
        ({"streams": ["a*"], "wiat": "5s"}, "wiat"),
    ],
)
def test_bad_settings_are_refused_by_name(http, name, body, named):
    assert named in problem(http.put(group_path(name), json=body), 422, "invalid_option")
    problem(http.get(group_path(name)), 404, "unknown_group")


def test_a_wildcard_that_matches_too_many_is_refused(http, name):
    ok(http.post("/v1/observations", json=[{"stream": f"{name}.{number}", "value": 1} for number in range(257)]))
    assert "256" in problem(http.put(group_path(name), json={"streams": [f"{name}.*"]}), 422, "invalid_option")
    ok(http.delete("/v1/streams", params={"match": f"{name}.*"}))


def test_a_group_and_a_stream_cannot_have_the_same_name(http, other, name):
    post(http, name, [1])
    problem(http.put(group_path(name), json={"streams": ["a", "b"]}), 409, "name_in_use")
    problem(http.delete(group_path(name)), 404, "unknown_group")
    other.http.delete(path(name))
    problem(http.put(group_path(name), json={"streams": ["a", name]}), 409, "name_in_use")
    put(other.http, name, ["a", "b"])
    problem(http.post(path(name, "observations"), json=2), 409, "name_in_use")
    problem(http.put(path(name), json={}), 409, "name_in_use")
    for method, resource in [("GET", ""), ("DELETE", ""), ("GET", "observations"), ("POST", "replay")]:
        problem(http.request(method, path(name, resource)), 404, "unknown_stream")
    assert report(http, name)["members"] == ["a", "b"]
    http.delete(group_path(name))
    assert post(http, name, [3])["accepted"] == 1


def test_a_replay_counts_the_rows_of_its_range_and_can_try_a_step(http, name):
    send(http, members_of(name), *readings())
    put(http, name, [f"{name}.*"])
    whole, later = replayed(http, name)[0], replayed(http, name, **{"from": START + 60 * 200})[0]
    assert (whole["change_time"], whole["change_index"] - 200) == (later["change_time"], later["change_index"])
    assert replayed(http, name, to=whole["time"]) == []
    assert 350 <= replayed(http, name, step="2m")[0]["index"] < 370


def test_segmentation_is_the_librarys_with_the_members_names(http, name):
    members, (times, values) = members_of(name), readings(400)
    values[250:, 1] += 5
    put(http, name, members)
    problem(http.post(group_path(name, "segmentation")), 422, "too_few_points")
    send(http, members, times, values)
    found = ok(http.post(group_path(name, "segmentation"), json={"method": "binseg", "n_changes": 1}))
    [change] = found["changes"]
    assert (found["n"], found["names"]) == (400, members)
    assert found["cost"] == pytest.approx(segment(values, method="binseg", n_changes=1).cost)
    assert (change["index"], change["channels"][0]["name"]) == (250, members[1])
    assert change["time"] == f"{np.datetime64(int(times[250]), 's')}Z"


def test_the_client_reaches_every_route(server, name):
    members, (times, values) = members_of(name), readings()
    with Client(server.url) as client:
        send(server.http, members, times, values)
        assert client.configure_group(name, f"{name}.*", wait="1m")["members"] == members
        assert [each["wait"] for each in (client.group(name), *client.groups(name))] == ["1m", "1m"]
        alarm = client.replay_group(name).alarms[0]
        assert (alarm.group, alarm.members[0].stream) == (name, members[-1])
        assert client.segment_group(name, method="binseg", n_changes=1).names == members
        client.delete_group(name)
        with pytest.raises(ClientError, match="no group"):
            client.group(name)


def test_a_key_reaches_only_the_groups_and_members_within_its_prefix(store, name):
    keys = f"root,own:admin:{name}.,reader:read"
    with Server("--redis-url", store.url, env={"SHIFTWATCH_API_KEYS": keys}) as locked:

        def call(key, method, group, resource="", **body):
            headers = {"Authorization": f"Bearer {key}"}
            return locked.http.request(method, group_path(group, resource), json=body, headers=headers)

        inside, wider = f"{name}.inside", f"{name}.wider"
        ok(call("own", "PUT", inside, streams=[f"{name}.a*"]))
        for group, streams in [(name, [f"{name}.a*"]), (inside, [f"{name}*"]), (inside, [f"{name}.a", "other"])]:
            problem(call("own", "PUT", group, streams=streams), 403, "forbidden")
        for group in (name, wider):
            ok(call("root", "PUT", group, streams=[f"{name}.a", "other"]))
        for method, group, resource in [("GET", name, ""), ("POST", wider, "replay"), ("POST", wider, "segmentation")]:
            problem(call("own", method, group, resource), 403, "forbidden")
        listed = ok(locked.http.get("/v1/groups", headers={"Authorization": "Bearer own"}))
        assert [each["name"] for each in listed["groups"]] == [inside, wider]
        ok(call("reader", "POST", wider, "replay"))
        for method in ("PUT", "DELETE"):
            problem(call("reader", method, inside, streams=["a*"]), 403, "forbidden")
