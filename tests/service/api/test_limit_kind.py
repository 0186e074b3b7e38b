from tests.servers import Server
from tests.service.calls import configure, ok, path, post, problem

LIMIT = {"kind": "limit", "name": "limit", "above": 5, "for": "2s", "hysteresis": 1}


def test_a_limit_keeps_its_settings_and_gives_the_same_alarms_live_and_in_replay(http, name):
    assert configure(http, name, LIMIT)["detectors"] == ok(http.get(path(name)))["detectors"] == [LIMIT]
    raised = post(http, name, [1, 6, 7, 8, 4.5], range(1, 6))["alarms"]
    assert ok(http.get(path(name)))["state"] == "holding"
    raised += post(http, name, [3], [6])["alarms"]
    assert [(a["index"], a["aspect"], a["all_clear"]) for a in raised] == [(3, "limit", False), (5, "limit", True)]
    assert ok(http.post(path(name, "replay"), json={"detectors": [LIMIT]}))["alarms"] == raised


def test_a_limit_set_on_a_stream_that_is_beyond_it_raises_at_the_next_point(http, name):
    post(http, name, [1, 6, 7, 8], range(1, 5))
    configure(http, name, LIMIT)
    [alarm] = post(http, name, [9], [5])["alarms"]
    assert (alarm["index"], alarm["change_index"], alarm["change_time"]) == (4, 1, "1970-01-01T00:00:02Z")


def test_the_api_knows_only_the_name_for(http, name):
    properties = ok(http.get("/openapi.json"))["components"]["schemas"]["LimitSettings"]["properties"]
    assert {"for", "for_"} & set(properties) == {"for"}
    reply = http.put(path(name), json={"detectors": [{"kind": "limit", "above": 5, "for_": 2}]})
    assert "for_" in problem(reply, 422, "invalid_option")


def test_a_rule_can_set_a_limit(store, tmp_path, name):
    (tmp_path / "rules.toml").write_text('[[rules]]\nmatch = "*"\ndetectors = [{ kind = "limit", below = 0, for = 2 }]')
    with Server("--redis-url", store.url, "--config", tmp_path / "rules.toml") as server:
        assert [alarm["index"] for alarm in post(server.http, name, [1, -1, -1, -1])["alarms"]] == [2]
