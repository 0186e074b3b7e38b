"""Listing, changing and deleting streams by pattern, words and state."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.servers import Server, wait_for
from tests.service.calls import EVERY_FIVE, TEXTBOOK, alarms, configure, history, ok, path, post, problem

LIMIT = {"kind": "limit", "above": 10}
STATES = ["incident", "silent", "holding", "warming_up", "watching"]


@pytest.fixture(scope="module")
def keyed(store):
    env = {"SHIFTWATCH_API_KEYS": "plant-k3y:admin:plant.", "SHIFTWATCH_TIMEZONE": "Asia/Tokyo"}
    with Server("--redis-url", store.url, env=env | {"SHIFTWATCH_MAX_QUEUED_COMMITS": 2}) as running:
        running.http.headers["Authorization"] = "Bearer plant-k3y"
        yield running.http


def create(http, names):
    ok(http.post("/v1/observations", json=[{"stream": each, "value": 1} for each in names]))


def pages(http, **query):
    found = []
    while query.get("cursor", True):
        page = ok(http.get("/v1/streams", params=query))
        found.append([stream["name"] for stream in page["streams"]])
        query["cursor"] = page["next"]
    return found


def listed(http, **query):
    return [name for page in pages(http, **query) for name in page]


def test_a_patch_changes_only_what_it_names(http, name):
    configure(http, name, TEXTBOOK, {"kind": "glr"}, retention="30d", unit="bar", timezone="Europe/Paris")
    post(http, name, [2, 2, 2])
    before = ok(http.get(path(name)))
    assert ok(http.patch(path(name), json={})) == before
    after = ok(http.patch(path(name), json={"title": "Pump", "unit": None}))
    assert after == before | {"title": "Pump", "unit": None}
    assert after["status"]["cusum"]["statistic"] == 4.5


def test_a_patch_replaces_the_detectors_and_null_brings_back_the_default(http, name):
    default = ok(http.put(path(name), json={"unit": "bar"}))["detectors"]
    ok(http.patch(path(name), json={"detectors": [LIMIT]}))
    assert [alarm["kind"] for alarm in post(http, name, [11])["alarms"]] == ["limit"]
    report = ok(http.patch(path(name), json={"detectors": None}))
    assert (report["detectors"], report["unit"], report["count"]) == (default, "bar", 1)


def test_a_null_zone_is_the_servers(keyed, name):
    ok(keyed.put(path(f"plant.{name}"), json={"timezone": "Europe/Paris"}))
    assert ok(keyed.patch(path(f"plant.{name}"), json={"unit": "m"}))["timezone"] == "Europe/Paris"
    assert ok(keyed.patch(path(f"plant.{name}"), json={"timezone": None}))["timezone"] == "Asia/Tokyo"


def test_a_patch_creates_no_stream_even_one_that_its_worker_remembers(http, other, name):
    configure(http, name, TEXTBOOK)
    other.http.delete(path(name))
    for _ in range(2):
        problem(http.patch(path(name), json={"unit": "bar"}), 404, "unknown_stream")
    assert listed(http, match=name) == []


def test_patches_at_once_through_two_servers_lose_nothing(server, other, name):
    configure(server.http, name, TEXTBOOK)
    changes = {"unit": "bar", "title": "Pump", "retention": 9, "missing_values": [-127], "expect_every": "1d"}
    with ThreadPoolExecutor(len(changes)) as pool:
        senders = [server.http, other.http] * len(changes)
        list(pool.map(lambda http, change: ok(http.patch(path(name), json=dict([change]))), senders, changes.items()))
    assert changes.items() <= ok(server.http.get(path(name))).items()


@pytest.mark.parametrize("body", [{"unti": "m"}, {"unti": None}, {"retention": "a month"}, {"detectors": [{}]}])
def test_a_bad_patch_is_named_and_changes_nothing(http, name, body):
    before = configure(http, name, TEXTBOOK)
    for target in (path(name), f"/v1/streams?match={name}", f"/v1/streams?match={name}&dry_run=true"):
        assert min(body) in problem(http.patch(target, json={"title": "New"} | body), 422, "invalid_option")
    assert ok(http.get(path(name))) == before


@pytest.mark.parametrize("method", ["PATCH", "DELETE"])
@pytest.mark.parametrize("query", ["", "prefix={}", "match=", "match={}/*", "match={}&dryrun=true", "match={}&limit=1"])
def test_a_bulk_request_must_say_exactly_what_it_means(http, name, method, query):
    before = configure(http, name, TEXTBOOK)
    problem(http.request(method, f"/v1/streams?{query.format(name)}", json={"unit": "m"}), 422, "invalid_option")
    assert ok(http.get(path(name))) == before


def test_patterns_select_whole_names_once_each_and_in_order(http, name):
    create(http, [name + end for end in (".a", ".a.in", ".a.out", ".b.in", ".c", ".c2", ".[c]")])
    match = [f"{name}.c", f"{name}.a*", f"*{name[5:]}.*.in", f"{name}.[c]", f"{name}.none"]
    expected = [name + end for end in (".[c]", ".a", ".a.in", ".a.out", ".b.in", ".c")]
    assert pages(http, match=match, limit=3) == [expected[:3], expected[3:]]
    assert pages(http, match=match[:2], limit=3) == [expected[1:4], expected[5:]]
    assert listed(http, match=match, prefix=f"{name}.b") == [f"{name}.b.in"]


def test_a_search_finds_words_of_any_case_in_names_and_titles(http, name):
    for end, title in [(".a", "Große KÜHLUNG"), (".Kühlung", None), (".c", "100% *")]:
        configure(http, name + end, title=title)
    searches = {"kühl": [".Kühlung", ".a"], " kühlung  GROSSE .A": [".a"], "*": [".c"], "null": [], "cusum": []}
    for search, ends in searches.items():
        assert listed(http, prefix=name, search=search) == [name + end for end in ends], search


def test_streams_are_filtered_and_sorted_by_the_state_that_they_report(http, name):
    configure(http, f"{name}.0", LIMIT)
    configure(http, f"{name}.1", {"kind": "glr", "baseline_points": 5, "noise": "iid"})
    configure(http, f"{name}.2", LIMIT)
    configure(http, f"{name}.3", expect_every="1ms")
    configure(http, f"{name}.4", LIMIT)
    wait_for(lambda: listed(http, prefix=name, state="silent"))

    def check(states, with_incident, order):
        reports = ok(http.get("/v1/streams", params={"prefix": name}))["streams"]
        assert [report["state"] for report in reports] == states
        assert [number for number, report in enumerate(reports) if report["incident"]] == with_incident
        for wanted in [*([state] for state in STATES), ["watching", "holding"], ["incident", "warming_up"], STATES]:
            met = [n for n in order if states[n] in wanted or ("incident" in wanted and n in with_incident)]
            by_state = [f"{name}.{number}" for number in met]
            assert listed(http, prefix=name, state=wanted, limit=1) == sorted(by_state), wanted
            assert listed(http, prefix=name, state=wanted, limit=1, sort="state") == by_state, wanted
        assert pages(http, prefix=name, sort="state", limit=2) == [by_state[:2], by_state[2:4], by_state[4:]]

    check(["watching", "warming_up", "watching", "silent", "watching"], [3], [3, 1, 0, 2, 4])
    post(http, f"{name}.1", [1, 2] * 5)
    post(http, f"{name}.2", [1] * 100)
    post(http, f"{name}.2", [11])
    check(["watching", "watching", "holding", "silent", "watching"], [2, 3], [2, 3, 0, 1, 4])
    post(http, f"{name}.2", [1])
    check(["watching", "watching", "watching", "silent", "watching"], [3], [3, 0, 1, 2, 4])


def test_a_bad_state_or_cursor_is_named(http):
    assert "warming_up" in problem(http.get("/v1/streams?state=red"), 422, "invalid_option")
    assert "sort=state" in problem(http.get("/v1/streams?sort=state&cursor=pump"), 422, "invalid_cursor")


def test_more_streams_than_a_batch_are_searched_changed_and_deleted(http, name):
    names = [f"{name}.{number:04}" for number in range(1100)]
    create(http, [*names, name])
    query = {"match": f"{name}.*"}
    for method in ("PATCH", "DELETE"):
        reply = http.request(method, "/v1/streams", params=query | {"dry_run": True}, json={"title": "Dry"})
        assert ok(reply) == {"streams": 1100, "names": names}
    assert listed(http, search="dry", **query) == []
    assert listed(http, search=".109", **query) == names[1090:]

    assert ok(http.patch("/v1/streams", params=query, json={"title": "Fan"})) == {"streams": 1100}
    changed = http.delete("/v1/streams", params={"match": f"{name}*", "search": "fan", "dry_run": True})
    assert ok(changed)["names"] == names
    assert history(http, names[-1])["values"] == [1]

    assert ok(http.delete("/v1/streams", params=query)) == {"streams": 1100}
    assert listed(http, prefix=name) == [name]
    assert ok(http.delete("/v1/streams", params=query)) == {"streams": 0}


def test_a_deletion_by_pattern_takes_the_alarms_too(http, store, name):
    for end in "ab":
        configure(http, name + end, EVERY_FIVE)
        post(http, name + end, [5])
    assert ok(http.delete("/v1/streams", params={"match": f"{name}*a"})) == {"streams": 1}
    assert [alarm["stream"] for alarm in alarms(http, f"{name}*")] == [f"{name}b"]
    assert listed(http, prefix=name, state="incident") == [f"{name}b"]
    assert store.client.keys(f"*{name}a") == []


def test_a_key_reaches_only_its_prefix_whatever_the_pattern(http, keyed, name):
    own, foreign = [f"plant.{name}.{number}" for number in range(5)], [f"office.{name}", f"plant{name}"]
    create(http, own + foreign)
    query = {"match": [f"*{name}*", *foreign]}
    assert listed(keyed, **query) == listed(keyed, search=name) == listed(keyed, sort="state", **query) == own
    for each in (own[0], foreign[0]):
        configure(http, each, LIMIT)
        post(http, each, [11])
    assert listed(keyed, state="incident", **query) == own[:1]
    assert listed(keyed, prefix="office", **query) == listed(keyed, cursor="a", match="office*") == []
    assert ok(keyed.delete("/v1/streams", params=query | {"dry_run": True}))["names"] == own
    assert ok(keyed.patch("/v1/streams", params=query, json={"unit": "m"})) == {"streams": 5}
    assert ok(keyed.delete("/v1/streams", params=query)) == {"streams": 5}
    left = ok(http.get("/v1/streams", params=query))["streams"]
    assert [(report["name"], report["unit"]) for report in left] == [(each, None) for each in foreign]


def test_a_bulk_change_that_redis_refuses_says_so_and_can_be_sent_again(http, store, name):
    create(http, [name + end for end in "ab"])
    request = http.build_request("PATCH", "/v1/streams", params={"match": f"{name}*"}, json={"unit": "m"})
    store.client.config_set("maxmemory", 1)
    try:
        reply = http.send(request)
    finally:
        store.client.config_set("maxmemory", 0)
    assert "at least 0 streams were changed" in problem(reply, 503, "store_unavailable")
    assert ok(http.send(request)) == {"streams": 2}
