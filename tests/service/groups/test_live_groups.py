import numpy as np
import pytest

from detectors import Joint
from service.store.keys import partition_of
from tests.servers import wait_for
from tests.service.calls import alarms, bare, configure, incidents, ok, path, post, receive, resolve, subscribe
from tests.service.groups.machines import (
    FAULT,
    START,
    caught_up,
    group_path,
    live,
    members_of,
    put,
    readings,
    replayed,
    report,
    send,
)

LASTING = slice(700, None)


@pytest.fixture(autouse=True)
def _deleted(http, name):
    yield
    http.delete(group_path(name))


def in_trouble(http, name, fault=LASTING, rows=900, **settings):
    """A group whose last member has jumped, and the group's open incident."""
    times, values = readings(2000, fault=slice(0))
    values[fault, -1] += 8
    put(http, name, members_of(name), **settings)
    send(http, members_of(name), times, values, slice(rows))
    caught_up(http, name, rows)
    return times, values, wait_for(lambda: incidents(http, name))[0]


def test_live_alarms_are_those_of_the_replay_and_the_library_in_any_order_of_arrival(server, other, http, name):
    members, (times, values), random = members_of(name), readings(), np.random.default_rng(0)
    put(http, name, members, wait="10m")
    parts = [np.split(np.arange(len(times)), np.sort(random.choice(len(times), 8, replace=False))) for _ in members]
    with subscribe(other, stream=name) as socket:
        for place in random.permutation(np.repeat(range(3), 9)):
            part, to = parts[place].pop(0), random.choice([server, other]).http
            post(to, members[place], values[part, place].tolist(), times[part].tolist())
            caught_up(http, name, len(times) - max(sum(map(len, left)) for left in parts))
        pushed = [bare(receive(socket)) for _ in range(2)]
    first, clear = found = alarms(http, name)
    assert found == pushed == replayed(other.http, name)
    assert [(each["index"], each["statistic"]) for each in found] == [
        (each.index, each.statistic) for each in Joint().update(values)
    ]
    assert (first["group"], first["stream"], first["aspect"]) == (name, name, "joint")
    assert FAULT.start <= first["index"] < FAULT.start + 20
    assert first["members"][0]["stream"] == members[-1]
    assert members[-1] in first["summary"]
    [incident] = incidents(http, name)
    assert (incident["resolution"], incident["alarms"]) == ("returned", [first["id"], clear["id"]])
    assert report(http, name)["late"] == {}


def test_a_wildcard_takes_in_streams_that_start_together_or_later(http, name):
    members, (times, values) = members_of(name, 4), readings(channels=4)
    assert put(http, name, [f"{name}.*"], wait="2s")["members"] == []
    send(http, members[:3], times, values, slice(200))
    caught_up(http, name, 200)
    send(http, members[::-1], times, values[:, ::-1], slice(200, None))
    assert caught_up(http, name, len(times))["members"] == members
    found = live(http, name, 2)
    assert found == replayed(http, name)
    assert found[0]["members"][0]["stream"] == members[-1]
    http.delete(path(members[0]))
    wait_for(lambda: report(http, name)["members"] == members[1:])


def test_a_dead_member_stalls_nothing_and_its_late_points_are_counted(http, name):
    members, (times, values) = members_of(name, 4), readings(channels=4)
    put(http, name, [*members, f"{name}.never"], wait="500ms")
    names = [
        {"stream": each, "times": times.tolist(), "values": values[:, at].tolist()} for at, each in enumerate(members)
    ]
    names[0] |= {"times": times[:400].tolist(), "values": values[:400, 0].tolist()}
    ok(http.post("/v1/observations", json=names))
    caught_up(http, name, len(times))
    assert live(http, name, 2) == replayed(http, name)
    send(http, members[:1], times, values, slice(400, 450))
    wait_for(lambda: report(http, name)["late"] == {members[0]: 50})


def test_members_are_watched_through_their_inputs_and_named_by_their_titles(http, name):
    members, (times, values) = members_of(name), readings(fault=slice(0))
    values[LASTING, -1] += 8
    values[:, -1] = np.cumsum(60 * (values[:, -1] + 20))
    configure(http, members[-1], input="rate", unit="l", title="Flow")
    put(http, name, members, title="Pump")
    for part in (slice(300), slice(300, None)):
        send(http, members, times, values, part)
        caught_up(http, name, part.stop or len(times))
    [alarm] = live(http, name, 1)
    assert [alarm] == replayed(http, name)
    assert (alarm["title"], round(alarm["before"])) == ("Pump", 20)
    assert alarm["summary"].startswith("Flow rose from")
    assert "l/s" in alarm["summary"]


def test_a_bearing_turns_through_north(http, name):
    members, (times, values) = members_of(name), readings(fault=slice(0))
    values[LASTING, 0] += 25
    values[:, 0] = (values[:, 0] + 355) % 360
    configure(http, members[0], input="angle")
    send(http, members, times, values)
    put(http, name, members)
    [alarm] = replayed(http, name)
    assert (alarm["direction"], round(alarm["before"]), round(alarm["after"], -1)) == ("up", 355, 20)
    assert " turned from 355" in alarm["summary"]


@pytest.mark.parametrize("sent", ["before the group", "as backfill"])
def test_the_alarms_of_history_are_backfill(http, name, sent):
    members, (times, values) = members_of(name), readings(2200)
    values[2000:, 0] += 8
    if sent == "as backfill":
        put(http, name, members)
    send(http, members, times, values, slice(1100), params={"backfill": sent == "as backfill"})
    put(http, name, members)
    send(http, members, times, values, slice(1100, None))
    assert [each["backfill"] for each in live(http, name, 3)] == [True, True, False]
    assert [each["state"] for each in incidents(http, name)] == ["open"]


@pytest.mark.parametrize("resolution", ["accepted", "false_alarm"])
def test_members_incidents_are_listed_under_the_groups_and_share_its_verdict(other, http, name, resolution):
    members = members_of(name)
    configure(http, members[-1], {"kind": "glr"})
    configure(http, members[0], {"kind": "limit", "above": -100})
    times, values, incident = in_trouble(http, name)
    [limit], [jump] = incidents(http, members[0]), incidents(http, members[-1])
    assert sorted(incident["member_incidents"]) == sorted([limit["id"], jump["id"]])
    assert (incident["group"], incident["streams"]) == (name, members)
    assert ok(other.http.post(f"/v1/incidents/{incident['id']}/acknowledge", json={"note": "Mine"}))["acknowledged"]
    assert resolve(other.http, incident, resolution)["note"] == "Mine"
    assert [incidents(http, each)[0]["resolution"] for each in (members[0], members[-1])] == [None, resolution]
    send(http, members, times, values, slice(900, None))
    found = caught_up(http, name, len(times))
    assert (found["incident"], found["state"], len(alarms(http, name))) == (None, "watching", 1)


def test_new_behaviour_settles(http, name):
    *_, incident = in_trouble(http, name, close_after="2h")
    [alarm] = alarms(http, name)
    settled = np.datetime64(START + 60 * (alarm["index"] + 120), "s")
    assert (incident["resolution"], incident["resolved"]) == ("settled", f"{settled}Z")


def test_a_state_that_cannot_be_read_is_rebuilt_with_no_alarm_and_keeps_its_incident(store, http, name):
    times, values, incident = in_trouble(http, name, FAULT, 750)
    part = partition_of(name)
    with store.client.pipeline() as both:
        both.hset(part.record(name), mapping={"checkpoint": b"of another version", "version": b"other"})
        both.hset(part.groups, name, b"other").execute()
    send(http, members_of(name), times, values, slice(750, None))
    assert live(http, name, 2) == replayed(http, name)
    assert [(each["id"], each["resolution"]) for each in incidents(http, name)] == [(incident["id"], "returned")]


def test_a_new_step_starts_the_detector_again_and_other_settings_do_not(http, name):
    times, values, incident = in_trouble(http, name)
    assert put(http, name, members_of(name), wait="5s")["incident"]["id"] == incident["id"]
    assert put(http, name, members_of(name), step="2m")["incident"] is None
    send(http, members_of(name), times, values, slice(900, None))
    found = caught_up(http, name, 900 + 550)
    assert (found["count"], found["spacing"], len(alarms(http, name))) == (1450, 120, 1)


def test_deleting_a_group_takes_its_alarms_and_leaves_its_members(http, name):
    in_trouble(http, name)
    assert http.delete(group_path(name)).status_code == 204
    assert alarms(http, name) == incidents(http, name) == []
    assert ok(http.get(path(members_of(name)[0])))["count"] == 900
