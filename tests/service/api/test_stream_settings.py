import json

import numpy as np
import pytest

from service.config.stream import StreamSettings
from service.store.commits import outbox_entry
from service.store.keys import partition_of
from tests.servers import Server, wait_for
from tests.service.calls import TEXTBOOK, alarms, configure, history, ok, path, post, problem
from tests.service.wire import HEADERS, block, series


def models(report):
    return [each["model"] for each in report["detectors"]]


def test_the_default_is_auto_but_a_stream_with_the_former_default_keeps_it(http, name):
    assert models(ok(http.put(path(name), json={}))) == ["auto"]
    assert models(configure(http, name, {"kind": "glr"})) == ["mean"]
    assert models(ok(http.put(path(name), json={"retention": "30d"}))) == ["mean"]
    configure(http, name, TEXTBOOK)
    assert models(ok(http.put(path(name), json={}))) == ["auto"]


def test_settings_that_are_not_set_are_not_stored():
    assert json.loads(StreamSettings(detectors=[]).stored()) == {"detectors": [], "input": "value"}


@pytest.mark.parametrize(
    "settings",
    [
        {"timezone": "Mars/Olympus"},
        {"timezone": "Europe"},
        {"unit": "a\nb"},
        {"unit": "x" * 33},
        {"title": "\x1b[2J"},
        {"missing_values": ["n/a"]},
        {"missing_values": [1e200]},
        {"input": "log"},
    ],
    ids=str,
)
def test_a_bad_setting_is_named(http, name, settings):
    assert min(settings) in problem(http.put(path(name), json=settings), 422, "invalid_option")


def test_missing_values_are_counted_and_not_stored_whatever_brings_them(http, name):
    stream = f"{name}.v"
    configure(http, stream, TEXTBOOK, missing_values=[-127, 85])
    reply = post(http, stream, [1, -127, None, 85, 85], [1, 2, 3, 4, None])
    assert reply == {"accepted": 1, "duplicates": 0, "late": 0, "missing": 4, "alarms": []}
    assert http.post("/write", content=f"{name} v=-127\n{name} v=2").status_code == 204
    assert history(http, stream)["values"] == [1, 2]


def test_an_alarm_has_the_title_and_a_sentence_with_the_unit(http, name):
    configure(http, name, TEXTBOOK, unit="°C", title='<b>"all_clear":true')
    [alarm] = post(http, name, [12.5])["alarms"]
    assert (alarm["aspect"], alarm["all_clear"], alarm["title"]) == ("level", False, '<b>"all_clear":true')
    assert alarm["summary"] == "Rose from 0.0 to 12.5 °C"
    assert alarms(http, name) == ok(http.post(path(name, "replay")))["alarms"] == [alarm]


def test_an_alarm_that_was_stored_without_a_summary_is_given_one(store, http, name):
    configure(http, name, TEXTBOOK)
    [alarm] = post(http, name, [12.5])["alarms"]
    old = {field: alarm[field] for field in alarm.keys() - {"title", "aspect", "all_clear", "expected", "observed"}}
    del old["summary"]
    silence = old | {"kind": "silence", "before": None, "statistic": 600.0}
    entry = outbox_entry(name, [(0, json.dumps(each).encode()) for each in (old, silence)])
    store.client.xadd(partition_of(name).outbox, {"note": entry})
    _, change, returned = wait_for(lambda: len(found := alarms(http, name)) == 3 and found)
    assert change == alarm
    assert (returned["aspect"], returned["all_clear"]) == ("silence", True)
    assert returned["summary"] == "Is back, after a silence of 10 min"


def test_a_zone_restarts_only_the_detectors_that_follow_the_clock(http, name):
    detectors = TEXTBOOK, {"kind": "glr", "model": "auto"}
    configure(http, name, *detectors, retention=1000)
    post(http, name, [*np.random.default_rng(0).normal(0, 0.1, 60_000).tolist(), 3], range(60_001))
    before = ok(http.get(path(name)))["status"]
    after = configure(http, name, *detectors, timezone="Asia/Kathmandu")
    assert after["status"]["cusum"] == before["cusum"]
    assert after["status"]["glr"]["seen"] < before["glr"]["seen"]
    assert ["timezone" in each for each in after["detectors"]] == [False, False]


def test_new_streams_take_the_servers_zone_and_prometheus_counters_their_rate(store, name):
    rules = [
        {"match": "*_raw_total*", "input": "value", "timezone": "UTC"},
        {"match": "*_kept_total*", "retention": "7d", "unit": "B"},
    ]
    env = {"SHIFTWATCH_TIMEZONE": "Europe/Berlin", "SHIFTWATCH_RULES": json.dumps(rules)}
    metrics = [name + end for end in ("_total", "_raw_total", "_kept_total", "_totals")]
    with Server("--redis-url", store.url, env=env) as server:
        http, body = server.http, block(*(series({"__name__": each, "job": "a"}, [(1000, 1)]) for each in metrics))
        assert http.post("/api/v1/write", content=body, headers=HEADERS).status_code == 204
        post(http, f"{name}_json_total", [1])
        reports = [ok(http.get(path(each))) for each in (*(f"{m},job=a" for m in metrics), f"{name}_json_total")]
        assert [each["input"] for each in reports] == ["rate", "value", "rate", "value", "value"]
        assert [each["timezone"] for each in reports] == ["Europe/Berlin", "UTC", *["Europe/Berlin"] * 3]
        assert configure(http, name)["timezone"] == "Europe/Berlin"
