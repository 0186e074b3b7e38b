import pytest

from tests.service.calls import EVERY_FIVE, TEXTBOOK, alarms, configure, history, ok, path, post, problem


def test_a_new_stream_says_how_far_its_warm_up_is(http, name):
    post(http, name, [1, 2, 3, 4, 5, 6, 7.5], range(1, 8))
    report = ok(http.get(path(name)))
    assert [detector["kind"] for detector in report["detectors"]] == ["glr"]
    assert (report["count"], report["last_time"], report["last_value"]) == (7, "1970-01-01T00:00:07Z", 7.5)
    status = report["status"]["glr"]
    assert (report["state"], status["state"], status["seen"]) == ("warming_up", "warming_up", 7)
    assert status["needed"] > 7
    assert report["last_seen"]


def test_the_settings_in_force_can_be_put_back_and_change_nothing(http, name):
    configure(http, name, TEXTBOOK, {"kind": "glr"}, retention="30d")
    post(http, name, [2, 2, 2])
    before = ok(http.get(path(name)))
    assert before["status"]["cusum"]["statistic"] == 4.5
    assert configure(http, name, *before["detectors"], retention=before["retention"]) == before


def test_new_settings_restart_only_the_detectors_that_changed(http, name):
    configure(http, name, TEXTBOOK, {**TEXTBOOK, "name": "second"})
    post(http, name, [2, 2, 2])
    report = configure(http, name, {**TEXTBOOK, "name": "second", "threshold": 9}, TEXTBOOK)
    assert {each: status["statistic"] for each, status in report["status"].items()} == {"second": 0, "cusum": 4.5}
    raised = post(http, name, [5, 5])["alarms"]
    assert [(a["detector"], a["index"], a["change_index"]) for a in raised] == [("cusum", 3, 0), ("second", 4, 3)]
    assert history(http, name)["values"] == [2, 2, 2, 5, 5]


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"detectors": [{"kind": "cusum", "treshold": 9}]}, "treshold"),
        ({"detectors": [{"kind": "glr", "shift": 1}]}, "shift"),
        ({"detectors": [{"kind": "ewma"}]}, "ewma"),
        ({"detectors": [{"kind": "glr", "sd": 0}]}, "sd"),
        ({"detectors": [{"kind": "glr"}] * 2}, "two detectors"),
        ({"detectors": [{"kind": "glr", "name": str(n)} for n in range(9)]}, "8"),
        ({"retention": "a month"}, "retention"),
        ({"retention": 0}, "retention"),
        ({"detector": []}, "detector"),
        ([1], "object"),
        ({"expect_every": 60}, "such as 30d"),
    ],
)
def test_a_bad_setting_is_named(http, name, settings, named):
    assert named in problem(http.put(path(name), json=settings), 422, "invalid_option")
    problem(http.get(path(name)), 404, "unknown_stream")


@pytest.mark.parametrize("odd", ["{a}b", "}{", "Kühlraum 3 °C 冷", "<img src=x onerror=alert(1)>", "a%2Fb?c#d", "*"])
def test_any_printable_name_works(http, name, odd):
    configure(http, name + odd, TEXTBOOK)
    assert [alarm["stream"] for alarm in post(http, name + odd, [50])["alarms"]] == [name + odd]
    assert [each["name"] for each in ok(http.get("/v1/streams", params={"prefix": name}))["streams"]] == [name + odd]


@pytest.mark.parametrize("escaped", ["a%2Fobservations", "a%0Ab", "a%00", "%FF", "x" * 257])
def test_other_names_are_refused(http, escaped):
    problem(http.put(f"/v1/streams/{escaped}", json={}), 422, "invalid_name")


def test_streams_are_listed_in_order_by_prefix_and_page(http, name):
    names = [f"{name}.{number:02}" for number in range(25)]
    ok(http.post("/v1/observations", json=[{"stream": each, "value": 1} for each in [*names, name]]))
    pages, query = [], {"prefix": f"{name}.", "limit": 10}
    while query.get("cursor", True):
        page = ok(http.get("/v1/streams", params=query))
        pages.append([stream["name"] for stream in page["streams"]])
        query["cursor"] = page["next"]
    assert pages == [names[:10], names[10:20], names[20:]]


def test_deleting_frees_the_keys_and_the_alarms(http, store, name):
    configure(http, name, EVERY_FIVE)
    post(http, name, [5] * 4500, headers={"Idempotency-Key": "k"})
    assert len(store.client.keys(f"*{name}")) == 4
    assert http.delete(path(name)).status_code == 204
    assert store.client.keys(f"*{name}") == []
    assert alarms(http, name) == alarms(http, f"{name}*") == []
    assert ok(http.get("/v1/streams", params={"prefix": name}))["streams"] == []
    problem(http.delete(path(name)), 404, "unknown_stream")


def test_a_recreated_stream_is_not_taken_for_the_one_a_worker_remembers(server, other, name):
    post(server.http, name, [1], [10])
    other.http.delete(path(name))
    post(other.http, name, [2], [5])
    assert post(server.http, name, [1], [10])["accepted"] == 1
    assert history(other.http, name)["values"] == [2, 1]


def test_unknown_routes_and_methods_are_problems(http):
    problem(http.get("/v2/streams"), 404, "not_found")
    reply = http.post("/v1/streams/any")
    problem(reply, 405, "method_not_allowed")
    assert reply.headers["allow"] == "GET, PUT, PATCH, DELETE"
