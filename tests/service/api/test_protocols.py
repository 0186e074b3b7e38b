import gzip
import math
import shutil
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import count

import numpy as np
import pytest
from influxdb_client import InfluxDBClient, Point
from influxdb_client.client.write_api import SYNCHRONOUS
from influxdb_client.rest import ApiException

from tests.servers import Server, free_port, wait_for
from tests.service.calls import alarms, history, metric, ok, path, problem
from tests.service.wire import HEADERS, block, field, series
from tests.shared_data import missing

STEP = np.random.default_rng(0).normal(size=100_000) + np.repeat([20, 40], [150, 99_850])


@pytest.fixture(scope="module")
def keyed(store):
    env = {"SHIFTWATCH_API_KEYS": "k3y:write,narrow:write:plant,reader:read"}
    with Server("--redis-url", store.url, env=env) as running:
        yield running


def test_a_step_sent_by_influxdbs_own_client_is_one_alarm(keyed, http, name):
    points = [
        Point(name).tag("room", "lab 2").field("celsius", v).time(at, "s") for at, v in enumerate(STEP[:250].tolist())
    ]
    with InfluxDBClient(keyed.url, "k3y", org="any", enable_gzip=True) as client, client.write_api(SYNCHRONOUS) as api:
        assert client.ping()
        assert client.version()
        for _ in range(2):  # a resend is harmless
            api.write("bucket", record=points)
        with pytest.raises(ApiException) as refusal:
            api.write("bucket", record="broken")
    assert (refusal.value.status, refusal.value.message[:21]) == (400, "partial write: line 1")
    stream, labels = f"{name}.celsius,room=lab 2", {"_measurement": name, "_field": "celsius", "room": "lab 2"}
    [alarm] = alarms(http, stream)
    assert (alarm["change_time"], alarm["labels"]) == ("1970-01-01T00:02:30Z", labels)
    report = ok(http.get(path(stream)))
    assert (report["count"], report["labels"]) == (250, labels)


@pytest.mark.parametrize(
    ("login", "status"),
    [
        ({"auth": ("anyone", "k3y")}, 204),
        ({"params": {"u": "anyone", "p": "k3y", "db": "telegraf"}}, 204),
        ({"headers": {"Authorization": "Token anyone:k3y"}}, 204),
        ({"headers": {"Authorization": "Bearer k3y"}}, 204),
        ({"auth": ("k3y", "wrong")}, 401),
        ({"headers": {"Authorization": "Basic !"}}, 401),
        ({"auth": ("anyone", "narrow")}, 400),
        ({"auth": ("anyone", "reader")}, 403),
    ],
)
def test_every_form_of_authentication(keyed, name, login, status):
    for route in ("/write", "/api/v2/write"):
        reply = keyed.http.post(route, content=f"{name} v=1", **login)
        assert reply.status_code == status
        assert status == 204 or reply.json()["error"] == reply.json()["message"]


def test_telegrafs_requests_get_the_statuses_it_acts_on(http, name):
    assert ok(http.post("/query", data={"q": 'CREATE DATABASE "telegraf"'})) == {"results": [{"statement_id": 0}]}
    body = gzip.compress(f"{name} v=1 1\n{name} v=oops 2\n{name} v=3 3".encode())
    reply = http.post("/write?db=telegraf&precision=m", content=body, headers={"Content-Encoding": "gzip"})
    assert problem(reply, 400, "partial_write").startswith("partial write: line 2")
    assert history(http, f"{name}.v")["times"] == ["1970-01-01T00:01:00Z", "1970-01-01T00:03:00Z"]


def test_remote_write_gets_the_statuses_prometheus_acts_on(http, name):
    def write(body, **headers):
        return http.post("/api/v1/write", content=body, headers=HEADERS | headers)

    assert write(block(field(3, field(2, b"only metadata")))).status_code == 204
    assert "ahead" in problem(write(block(series({"__name__": name}, [(1, 0), (10**13, 1)]))), 400, "partial_write")
    assert history(http, name)["values"] == [0]
    problem(write(b"\x05not snappy"), 400, "malformed_body")
    problem(write(block(bytes(20_000_000))), 413, "too_large")
    version_two = {"Content-Type": "application/x-protobuf;proto=io.prometheus.write.v2.Request"}
    problem(write(block(), **version_two), 415, "unsupported_media_type")


def test_a_series_beyond_the_keys_prefix_is_refused_alone(keyed, http, name):
    own, login = f"plant{name}", ("anyone", "narrow")
    for time, route in enumerate(("/write", "/api/v2/write")):
        reply = keyed.http.post(route, content=f"{own} v=1 {time}000\n{name} v=2\n{own} v=3 {time}000", auth=login)
        assert problem(reply, 400, "partial_write").startswith("partial write: line 2: this key reaches only")
    body = block(*(series({"__name__": each}, [(1, 4)]) for each in (name, own)))
    reply = keyed.http.post("/api/v1/write", content=body, headers=HEADERS, auth=login)
    assert f"{name}': this key reaches only" in problem(reply, 400, "partial_write")
    assert (history(http, f"{own}.v")["values"], history(http, own)["values"]) == ([1, 3, 1, 3], [4])
    assert ok(http.get("/v1/streams", params={"prefix": name}))["streams"] == []


def test_infinite_and_huge_values_are_counted_as_missing(http, name):
    before = metric(http, 'points_total{outcome="missing"}')
    body = block(series({"__name__": name}, enumerate([1, math.inf, -math.inf, 1.8e300, 1e150])))
    assert http.post("/api/v1/write", content=body, headers=HEADERS).status_code == 204
    lines = "\n".join(f"{name} odd={text},v=2" for text in ("+Inf", "-inf", "NaN", "1e200", "-1e999"))
    assert http.post("/write", content=lines).status_code == 204
    assert metric(http, 'points_total{outcome="missing"}') - before == 8
    stored = [history(http, name + field)["values"] for field in ("", ".odd", ".v")]
    assert stored == [[1, 1e150], [], [2] * 5]


@pytest.mark.filterwarnings("ignore:This method is deprecated")
def test_influxdbs_probes_are_answered_without_a_key(keyed):
    with InfluxDBClient(keyed.url, org="any") as client:
        assert (client.health().status, client.ready().status) == ("pass", "ready")
        assert ok(keyed.http.get("/ping?verbose=true")) == {"version": client.version()}
    assert keyed.http.get("/ping?verbose=false").status_code == 204


@pytest.mark.parametrize("method", ["GET", "POST"])
def test_a_writer_may_prepare_its_database_with_the_query_in_the_address(keyed, method):
    def query(text, key="k3y"):
        return keyed.http.request(method, "/query", params={"q": text, "u": "anyone", "p": key})

    assert ok(query('CREATE DATABASE "home"')) == {"results": [{"statement_id": 0}]}
    assert ok(query("show databases;"))["results"][0]["series"][0]["name"] == "databases"
    assert "not queries" in problem(query("SELECT created FROM home"), 400, "malformed_body")
    problem(query("SHOW DATABASES", "wrong"), 401, "unauthorized")


def test_a_gauge_that_steps_under_a_real_prometheus_is_one_alarm(keyed, http, name, tmp_path):
    if not shutil.which("prometheus"):
        missing("prometheus is not installed")
    gauge, scrapes = name.replace("-", "_"), count()

    class Exporter(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/plain; version=0.0.4")
            self.end_headers()
            self.wfile.write(f'{gauge}{{door="a/b"}} {STEP[next(scrapes)]}\n'.encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Exporter) as exporter:
        threading.Thread(target=exporter.serve_forever, daemon=True).start()
        target = f"127.0.0.1:{exporter.server_port}"
        (tmp_path / "prometheus.yml").write_text(f"""
scrape_configs:
  - {{job_name: freezers, scrape_interval: 25ms, static_configs: [{{targets: ["{target}"]}}]}}
remote_write:
  - url: {keyed.url}/api/v1/write
    authorization: {{credentials: k3y}}
    queue_config: {{batch_send_deadline: 100ms}}
    write_relabel_configs: [{{source_labels: [__name__], regex: {gauge}, action: keep}}]
""")
        command = ["prometheus", f"--web.listen-address=127.0.0.1:{free_port()}"]
        with subprocess.Popen(
            [*command, "--config.file=prometheus.yml", "--storage.tsdb.path=data"],
            cwd=tmp_path,
            stderr=subprocess.DEVNULL,
        ) as prometheus:
            stream = f"{gauge},door=a|b,instance={target},job=freezers"
            try:
                wait_for(lambda: http.get(path(stream)).json().get("count", 0) > 250, 120)
            finally:
                prometheus.kill()
                exporter.shutdown()
    [alarm] = alarms(http, stream)
    assert (alarm["direction"], alarm["after"]) == ("up", pytest.approx(40, abs=1.5))
    assert alarm["labels"] == {"__name__": gauge, "door": "a/b", "instance": target, "job": "freezers"}
