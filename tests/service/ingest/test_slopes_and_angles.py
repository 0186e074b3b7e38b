from itertools import cycle

import numpy as np
import pytest

from tests.service.calls import configure, history, ok, path, post

LEARNT = {"kind": "glr", "noise": "iid", "arl": 1e9}


def by_turns(workers, name, values, size):
    raised = []
    for start, worker in zip(range(0, len(values), size), cycle(workers)):
        part = values[start : start + size].tolist()
        raised += post(worker.http, name, part, range(start, start + len(part)))["alarms"]
    return raised


def test_a_faster_drain_is_one_alarm_in_units_a_second(server, other, name):
    configure(server.http, name, LEARNT, input="slope", unit="mV")
    slopes = np.random.default_rng(0).normal(np.repeat([-1, -5], [1100, 100]), 0.1)
    [alarm] = by_turns([server, other], name, np.cumsum(slopes), 97)
    assert (alarm["before"], alarm["after"], alarm["change_index"]) == pytest.approx((-1, -5, 1099), abs=0.3)
    assert alarm["summary"].startswith("Fell from -")
    assert alarm["summary"].endswith(" mV/s")
    assert history(server.http, name, watched=True)["values"] == pytest.approx(slopes[1:])


@pytest.mark.parametrize(("before", "after", "direction"), [(358, 90, "up"), (2, 280, "down"), (320, 40, "up")])
def test_a_turn_is_one_alarm_and_one_change_between_bearings(server, other, name, before, after, direction):
    http = server.http
    configure(http, name, LEARNT, input="angle")
    bearings = np.random.default_rng(0).normal(np.repeat([before, after], [1500, 200]), 8) % 360
    [alarm] = by_turns([server, other], name, bearings, 97)
    assert (alarm["direction"], alarm["change_index"]) == (direction, 1500)
    assert alarm["summary"].startswith(f"Turned from {alarm['before']:.0f}")
    assert ok(http.post(path(name, "replay")))["alarms"] == [alarm]
    found = ok(http.post(path(name, "segmentation"), json={"method": "binseg", "n_changes": 1}))
    for each in (alarm, *found["changes"], ok(http.post(path(name, "change-test"), json={"statistic": "mean"}))):
        assert (each["before"], each["after"]) == pytest.approx((before, after), abs=20)
    assert [each["mean"] for each in found["segments"]] == pytest.approx([before, after], abs=2)
    assert ok(http.get(path(name)))["status"]["glr"]["mean"] == pytest.approx(after, abs=3)
    assert history(http, name, watched=True)["values"] == pytest.approx(bearings)


def test_a_detector_added_after_whole_turns_starts_at_the_present_bearing(http, name):
    configure(http, name, input="angle")
    bearings = np.r_[np.arange(720), np.random.default_rng(0).normal(0, 8, 51_300)] % 360
    post(http, name, bearings[:-100].tolist())
    configure(http, name, LEARNT, input="angle")
    assert post(http, name, bearings[-100:].tolist())["alarms"] == []


@pytest.mark.parametrize(
    "detector", [{"kind": "cusum", "mean": 0, "sd": 8}, {"kind": "limit", "below": -30, "above": 30}]
)
def test_a_given_mean_or_limit_is_a_bearing(http, name, detector):
    configure(http, name, detector, input="angle")
    [alarm] = post(http, name, [355, 5, 352, 3, 200])["alarms"]
    assert (alarm["index"], alarm["direction"]) == (4, "down")
