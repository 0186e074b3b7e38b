import base64
import json

import pytest
from websockets.exceptions import InvalidStatus

from service.api.app import ROUTES
from service.api.scopes import declared_scope
from tests.servers import Server
from tests.service.calls import EVERY_FIVE, failure_of, ok, path, problem, receive, subscribe

KEYS = "root-k3y,reader-k3y:read,writer-k3y:write,plant-k3y:read+write:plant:"
PAGE = "https://panel.example"


@pytest.fixture(scope="module")
def locked(store):
    env = {"SHIFTWATCH_API_KEYS": KEYS, "SHIFTWATCH_ALLOWED_ORIGINS": PAGE, "SHIFTWATCH_LOG_LEVEL": "debug"}
    with Server("--redis-url", store.url, env=env) as running:
        yield running
        assert "k3y" not in running.log


def bearer(key):
    return {"Authorization": f"Bearer {key}-k3y"}


def refusal_of(server, options=None, **query):
    with pytest.raises(InvalidStatus) as refusal, subscribe(server, options, **query):
        pass
    return json.loads(refusal.value.response.body)["code"]


def test_every_route_but_the_probes_needs_a_key(locked):
    for route, methods in ok(locked.http.get("/openapi.json"))["paths"].items():
        for method in methods if route not in ("/healthz", "/readyz", "/ping") else ():
            for headers in ({}, bearer("wrong"), {"Authorization": "Bearer"}):
                reply = locked.http.request(method, route.format(name="any", id="any"), headers=headers)
                problem(reply, 401, "unauthorized")
                assert reply.headers["www-authenticate"] == "Bearer"
    assert refusal_of(locked) == refusal_of(locked, access_token="wrong-k3y") == "unauthorized"


@pytest.mark.parametrize(
    ("method", "resource", "body", "allowed"),
    [
        ("POST", "observations", 1, {"root", "writer"}),
        ("GET", "observations", None, {"root", "reader"}),
        ("POST", "segmentation", {}, {"root", "reader"}),
        ("POST", "replay", {}, {"root", "reader"}),
        ("PUT", "", {}, {"root"}),
        ("PATCH", "", {}, {"root"}),
        ("DELETE", "", None, {"root"}),
    ],
)
def test_a_scope_allows_only_its_own(locked, name, method, resource, body, allowed):
    ok(locked.http.post(path(name, "observations"), json=[1, 2, 3], headers=bearer("root")))
    for key in ("plant", "reader", "writer", "root"):
        reply = locked.http.request(method, path(name, resource), json=body, headers=bearer(key))
        assert reply.is_success if key in allowed else problem(reply, 403, "forbidden"), key


def test_every_route_declares_who_may_use_it_and_is_held_to_that(locked):
    for route in ROUTES:
        scope, target = declared_scope(route), route.path_format.format(name="main.js", id="any")
        assert scope, f"{route.path} declares no scope"
        for method in getattr(route, "methods", ()):  # the WebSocket has its own test
            for key, held in [("wrong", None), ("reader", "read"), ("writer", "write")]:
                with locked.http.stream(method, target, headers=bearer(key)) as reply:
                    allowed = scope in (held, "public", "probe")
                    assert (reply.status_code not in (401, 403)) == allowed, (method, target, key)


def test_a_writer_reads_the_alarms_that_its_own_points_raise(locked, name):
    ok(locked.http.put(path(name), json={"detectors": [EVERY_FIVE]}, headers=bearer("root")))
    [alarm] = ok(locked.http.post(path(name, "observations"), json=5, headers=bearer("writer")))["alarms"]
    assert (alarm["before"], alarm["threshold"]) == (0, 4)


def test_a_line_break_after_the_path_does_not_let_a_writer_read(locked, name):
    ok(locked.http.post(path(name, "observations"), json=[1, 2, 3], headers=bearer("writer")))
    problem(locked.http.post(path(name, "segmentation%0A"), headers=bearer("writer")), 422, "invalid_name")


def test_a_key_with_a_prefix_sees_and_touches_nothing_else(locked, name):
    http, own, plant = locked.http, f"plant:{name}", bearer("plant")
    for stream in (name, own):
        ok(http.put(path(stream), json={"detectors": [EVERY_FIVE]}, headers=bearer("root")))
    both = [{"stream": stream, "value": 5} for stream in (name, own)]
    problem(http.post("/v1/observations", json=both, headers=plant), 403, "forbidden")
    problem(http.post(path(name, "observations"), params={"tz": "UTC"}, json=1, headers=plant), 403, "forbidden")
    problem(http.get("/metrics", headers=plant), 403, "forbidden")
    assert ok(http.get(path(own), headers=plant))["count"] == 0
    with subscribe(locked, {"additional_headers": plant}, stream=f"*{name}") as subscriber:
        for item in both:
            ok(http.post("/v1/observations", json=[item], headers=bearer("root")))
        assert receive(subscriber)["stream"] == own
    for query, expected in [({}, [own]), ({"prefix": "pl"}, [own]), ({"prefix": "s-"}, [])]:
        assert [
            each["name"] for each in ok(http.get("/v1/streams", params=query, headers=plant))["streams"]
        ] == expected
    for query, expected in [({}, [own]), ({"stream": name}, [])]:
        assert [
            each["stream"] for each in ok(http.get("/v1/alarms", params=query, headers=plant))["alarms"]
        ] == expected


def test_a_browser_can_bring_its_key_to_the_feeds_and_only_there(locked):
    offered = ["shiftwatch", "bearer." + base64.urlsafe_b64encode(b"reader-k3y").decode().rstrip("=")]
    with subscribe(locked, {"subprotocols": offered}) as subscriber, subscribe(locked, access_token="reader-k3y"):
        assert subscriber.subprotocol == "shiftwatch"
    assert refusal_of(locked, access_token="writer-k3y") == "forbidden"
    with locked.http.stream("GET", "/v1/alarms/events?access_token=reader-k3y") as events:
        assert events.status_code == 200
    problem(locked.http.get("/v1/streams?access_token=reader-k3y"), 401, "unauthorized")


def test_only_a_listed_origin_passes_a_preflight(locked):
    for origin, allowed in [(PAGE, PAGE), ("https://other.example", None)]:
        asking = {
            "Origin": origin,
            "Access-Control-Request-Method": "GET",
            "Access-Control-Request-Headers": "authorization",
        }
        assert locked.http.options("/v1/streams", headers=asking).headers.get("access-control-allow-origin") == allowed


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": "other.example", "Origin": "http://other.example"},
        {"Host": "localhost.other.example"},
    ],
)
def test_with_no_keys_a_foreign_page_can_neither_read_nor_write(server, name, headers):
    problem(server.http.post(path(name, "observations"), content="1", headers=headers), 403, "foreign_origin")
    problem(server.http.get("/v1/streams", headers=headers), 403, "foreign_origin")
    problem(server.http.get(path(name)), 404, "unknown_stream")


def test_with_no_keys_only_the_servers_own_page_may_subscribe(server):
    assert refusal_of(server, {"origin": "https://other.example"}) == "foreign_origin"
    with subscribe(server, {"origin": server.url}):
        ok(server.http.get("/v1/streams", headers={"Host": "[::1]:80", "Origin": "http://[::1]:80"}))


def test_listening_beyond_loopback_needs_a_key_or_the_flag():
    assert "--insecure" in failure_of("serve", "--host", "0.0.0.0", "--port", 0)


def test_a_malformed_key_is_refused_without_showing_it():
    line = failure_of("serve", "--port", 0, env={"SHIFTWATCH_API_KEYS": "s3cret:hunter2"})
    assert ("api_keys[0]" in line, "s3cret" in line, "hunter2" in line) == (True, False, False)
