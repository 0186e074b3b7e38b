import numpy as np

from tests.service.calls import EVERY_FIVE, TEXTBOOK, alarms, ok, path, post, problem


def replayed(http, name, **body):
    return ok(http.post(path(name, "replay"), json=body))["alarms"]


def test_replaying_a_streams_own_settings_gives_its_alarms_and_changes_nothing(http, name):
    values = np.random.default_rng(0).normal(size=120_000) + np.repeat([0, 4, 0], 40_000)
    live = post(http, name, values.tolist(), range(len(values)))["alarms"]
    before = ok(http.get(path(name)))
    assert len(live) >= 2
    assert replayed(http, name) == live
    assert replayed(http, name, detectors=[TEXTBOOK]) != live
    assert (ok(http.get(path(name))), alarms(http, name)) == (before, live)


def test_an_alarm_that_says_something_else_has_another_id(http, name):
    post(http, name, [5])
    [one], [other] = (replayed(http, name, detectors=[EVERY_FIVE | {"threshold": limit}]) for limit in (3, 4))
    assert one["index"] == other["index"]
    assert one["id"] != other["id"]


def test_indexes_count_within_the_range(http, name):
    post(http, name, [5, 0, 0, 5, 0, 5], range(6))
    raised = replayed(http, name, detectors=[EVERY_FIVE], **{"from": 1, "to": 5})
    assert [(alarm["index"], alarm["time"]) for alarm in raised] == [(2, "1970-01-01T00:00:03Z")]


def test_what_cannot_be_replayed_is_named(http, name):
    problem(http.post(path(name, "replay")), 404, "unknown_stream")
    post(http, name, [5] * 100_001 + [-1])

    def attempt(detector):
        return http.post(path(name, "replay"), json={"detectors": [detector]})

    assert "treshold" in problem(attempt({"kind": "glr", "treshold": 9}), 422, "invalid_option")
    assert "narrow" in problem(attempt(EVERY_FIVE), 422, "over_budget")
    assert "-1" in problem(attempt({"kind": "glr", "model": "poisson"}), 422, "outside_domain")
