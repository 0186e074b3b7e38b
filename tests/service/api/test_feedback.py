"""How incidents end under each kind of detector, and what a person's word changes."""

from itertools import pairwise

import numpy as np
import pytest

from tests.servers import wait_for
from tests.service.calls import TEXTBOOK, configure, incidents, ok, path, post, problem, resolve

AUTO = {"kind": "glr", "model": "auto"}
RULES = [{**TEXTBOOK, "threshold": 14, "after_alarm": rule} for rule in ("hold", "restart", "relearn")]
LIMIT = {"kind": "limit", "above": 5, "hysteresis": 1}
NAMES = ["auto", "hold", "restart", "relearn", "limit"]
changes = pytest.mark.parametrize("detector", [AUTO, *RULES], ids=NAMES[:-1])
every = pytest.mark.parametrize("detector", [AUTO, *RULES, LIMIT], ids=NAMES)


class Sensor:
    """It reads once a minute."""

    def __init__(self, http, name, *detectors, **settings):
        self.http, self.name, self.sent, self.random = http, name, 0, np.random.default_rng(0)
        configure(http, name, *detectors, **settings)

    def send(self, values):
        first, self.sent = self.sent, self.sent + len(values)
        return post(self.http, self.name, values.tolist(), range(60 * first, 60 * self.sent, 60))["alarms"]

    def stay(self, level, length):
        return self.send(self.random.normal(level, 1, length))

    def resolutions(self):
        return [each["resolution"] for each in incidents(self.http, self.name)]


@every
def test_an_incident_lasts_until_the_stream_has_returned(http, name, detector):
    sensor = Sensor(http, name, detector)
    raised = sensor.stay(0, 400) + sensor.stay(10, 100)
    assert sensor.resolutions() == [None]
    back = sensor.stay(0, 100)
    [incident] = incidents(http, name)
    assert (incident["resolution"], incident["alarms"]) == ("returned", [alarm["id"] for alarm in raised + back])
    is_silent = detector.get("after_alarm") in ("hold", "restart")
    assert [alarm["all_clear"] for alarm in back] == ([] if is_silent else [True])
    assert ok(http.post(path(name, "replay")))["alarms"] == raised + back


@changes
def test_a_new_level_settles_by_the_points_times(http, name, detector):
    sensor = Sensor(http, name, detector, close_after="2h")
    sensor.stay(0, 400), sensor.stay(10, 110)
    assert sensor.resolutions() == [None]
    sensor.stay(10, 40)
    assert sensor.resolutions()[-1] == "settled"


def test_a_limit_keeps_it_from_settling(http, name):
    sensor = Sensor(http, name, AUTO, LIMIT, close_after="1h")
    sensor.stay(0, 400), sensor.stay(10, 300)
    assert sensor.resolutions() == [None]
    sensor.stay(0, 100)
    assert sensor.resolutions() == ["returned"]


def test_batches_and_workers_change_nothing(server, other, name):
    detectors = [
        {**each, "name": own} for own, each in zip(NAMES, [AUTO, *RULES, LIMIT], strict=True) if own != "restart"
    ]
    values = np.random.default_rng(1).normal(np.repeat([0, 0, 0, 10, 0, 0, -9, -9, -9, -9, -9, 9], 130))
    whole, parts = (Sensor(server.http, name + suffix, *detectors, close_after="4h") for suffix in "ab")
    whole.send(values)
    for turn, (start, end) in enumerate(pairwise([*range(0, len(values), 17), len(values)])):
        parts.http = (server, other)[turn % 2].http
        parts.send(values[start:end])
    one, two = (
        [
            each | {"id": None, "stream": None, "alarms": len(each["alarms"])}
            for each in incidents(server.http, own.name)
        ]
        for own in (whole, parts)
    )
    assert one == two
    assert whole.resolutions() == [None, "settled", "returned"]


def test_an_incident_lists_only_so_many_alarms(http, name):
    sensor = Sensor(http, name, RULES[1])
    raised = sensor.stay(30, 300)
    [incident] = incidents(http, name)
    assert [alarm["incident"] for alarm in raised] == [incident["id"]] * 300
    assert incident["alarms"] == [alarm["id"] for alarm in raised[:200]]


@changes
def test_an_accepted_level_is_the_new_baseline(server, other, name, detector):
    sensor = Sensor(server.http, name, detector)
    sensor.stay(0, 400), sensor.stay(10, 100)
    resolve(other.http, incidents(server.http, name)[0], "accepted")
    [status] = ok(server.http.get(path(name)))["status"].values()
    assert (status["state"], status["mean"]) == ("watching", pytest.approx(10, abs=0.5))
    assert sensor.stay(10, 200) == []
    fall = sensor.stay(0, 100)[0]
    assert (fall["direction"], fall["all_clear"], fall["before"]) == ("down", False, pytest.approx(10, abs=0.5))
    assert sensor.resolutions() == [None, "accepted"]


@every
def test_a_false_alarm_is_not_repeated_but_a_larger_event_is_raised(server, other, name, detector):
    sensor = Sensor(server.http, name, detector)
    sensor.stay(0, 400), sensor.stay(10, 60)
    resolve(other.http, incidents(server.http, name)[0], "false_alarm")
    assert [sensor.stay(level, 200) for level in (10, 0, 0, 10, 0, 0)] == [[]] * 6
    assert sensor.stay(40, 60)
    assert sensor.resolutions() == [None, "false_alarm"]


def test_false_alarms_are_shown_and_can_be_forgotten(http, name):
    configure(http, name, LIMIT, {**LIMIT, "name": "critical", "above": 9})
    post(http, name, [7, 9])
    resolve(http, incidents(http, name)[0], "false_alarm")
    tolerated = [{"aspect": "limit", "direction": "up", "size": 5, "detector": "limit"}]
    assert ok(http.get(path(name)))["false_alarms"] == tolerated
    assert [alarm["detector"] for alarm in post(http, name, [0, 9.5, 0])["alarms"]] == ["critical", "critical"]
    assert configure(http, name, LIMIT, unit="V")["false_alarms"] == tolerated
    assert http.delete(path(name, "false-alarms")).status_code == 204
    assert len(post(http, name, [7])["alarms"]) == 1
    resolve(http, incidents(http, name)[0], "false_alarm")
    assert configure(http, name, {**LIMIT, "above": 6})["false_alarms"] == []
    problem(http.delete(path(name + "x", "false-alarms")), 404, "unknown_stream")


def test_a_false_alarm_about_a_silence_allows_one_as_long(http, name):
    configure(http, name, expect_every="100ms")
    [incident] = wait_for(lambda: incidents(http, name))
    resolve(http, incident, "false_alarm")
    [tolerated] = ok(http.get(path(name)))["false_alarms"]
    assert tolerated["size"] > 0.15 * 1.25
    post(http, name, [1])
    wait_for(lambda: incidents(http, name, state="open"))
    assert ok(http.get(path(name)))["last_alarm"]["threshold"] == round(tolerated["size"] * 1e6) / 1e6
