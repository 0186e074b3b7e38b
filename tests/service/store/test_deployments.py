"""The ways that people run Redis."""

import shutil
import struct
import subprocess

import pytest

from service.core.problems import Problem
from service.store.address import Address
from service.store.keys import FEED_SLOT, FORMAT_KEY, lease_key, partition_of
from tests.clusters import cluster, sentinel, two_primaries
from tests.servers import Redis, Server, free_port, wait_for
from tests.service.calls import (
    EVERY_FIVE,
    alarms,
    configure,
    failure_of,
    history,
    ok,
    path,
    post,
    post_until_taken,
    problem,
    receive,
    subscribe,
)
from tests.shared_data import missing


def test_a_cluster_is_recognised_from_one_address_and_followed_when_a_slot_moves():
    names = [f"{{tag}}{number}" for number in range(30)]
    with (
        cluster() as nodes,
        Server("--redis-url", nodes.nodes[4].url, env={"SHIFTWATCH_WAIT_REPLICAS": 1}) as server,
        subscribe(server, stream=names[0]) as subscriber,
    ):
        for name in names:
            configure(server.http, name, EVERY_FIVE)
        ok(server.http.post("/v1/observations", json=[{"stream": name, "values": [0] * 2000 + [5]} for name in names]))
        assert all(len(node.client.keys("*:record:*")) > 3 for node in nodes.primaries())
        for slot in (partition_of(names[0]).slot, FEED_SLOT):
            nodes.migrate(slot, next(node for node in nodes.primaries() if node is not nodes.owner(slot)))
        post(server.http, names[0], [5])
        assert [receive(subscriber)["index"] for _ in range(2)] == [2000, 2001]
        assert [stream["name"] for stream in ok(server.http.get("/v1/streams"))["streams"]] == sorted(names)
        assert len(history(server.http, names[0])["values"]) == 2002
        assert server.http.delete(path(names[0])).status_code == 204
        assert len(alarms(server.http, "*")) == 29


def test_sentinels_are_followed_through_a_failover():
    with sentinel("p4ss") as (url, primary, replica), Server("--redis-url", url) as server:
        configure(server.http, "s", EVERY_FIVE)
        with subscribe(server) as subscriber:
            post(server.http, "s", [5], [1])
            assert receive(subscriber)["index"] == 0
            wait_for(lambda: replica.client.xlen("shiftwatch:{feed}:alarms"))
            primary.kill()
            post_until_taken(server.http, "s", [5], [2])
            assert receive(subscriber)["index"] == 1
        assert history(server.http, "s")["values"] == [5, 5]
        assert "p4ss" not in server.log


def test_a_write_that_no_replica_has_is_not_acknowledged():
    with (
        Redis("--repl-diskless-sync-delay", "0") as primary,
        Server("--redis-url", primary.url, env={"SHIFTWATCH_WAIT_REPLICAS": 1}).unready() as server,
    ):
        wait_for(lambda: "0 of 1 replicas" in server.http.get("/readyz").text, 120)
        reply = server.http.post(path("s", "observations"), json={"value": 1, "time": 1})
        assert "0 of 1 replicas" in problem(reply, 503, "store_unavailable")
        with Redis("--replicaof", "127.0.0.1", str(primary.port)) as replica:
            post_until_taken(server.http, "s", [1, 2], [1, 2])
            assert struct.pack("<qd", 2 * 10**6, 2) in replica.client.get(partition_of("s").log)
            ok(server.http.get("/readyz"))


def self_signed(folder, subject):
    """A certificate, and the options with which Redis presents it."""
    if not (shutil.which("redis-server") and shutil.which("openssl")):
        missing("TLS needs redis-server and openssl, since the bundled Valkey has none")
    certificate, key = folder / "cert.pem", folder / "key.pem"
    make = f"openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName={subject}"
    subprocess.run([*make.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    files = "--tls-cert-file", certificate, "--tls-key-file", key, "--tls-ca-cert-file", certificate
    return certificate, (*map(str, files), "--tls-auth-clients", "no")


def test_a_tls_cluster_that_announces_addresses_is_checked_against_the_name_in_the_url(tmp_path):
    certificate, tls = self_signed(tmp_path, "DNS:localhost")
    with two_primaries(lambda: ("--tls-port", str(free_port()), "--tls-cluster", "yes", *tls), "redis-server") as nodes:
        place = f"{nodes[0].client.config_get('tls-port')['tls-port']}?ssl_ca_certs={certificate}"
        with Server("--redis-url", f"rediss://localhost:{place}") as server:
            ok(server.http.post("/v1/observations", json=[{"stream": f"s{n}", "value": 1} for n in range(20)]))
        assert all(node.client.keys("*:record:*") for node in nodes)
        assert "CERTIFICATE" in failure_of("serve", "--port", 0, "--redis-url", f"rediss://127.0.0.1:{place}")


def test_tls_and_a_password_are_used_and_checked(tmp_path):
    (certificate, tls), port = self_signed(tmp_path, "IP:127.0.0.1"), free_port()
    with Redis("--tls-port", str(port), *tls, "--requirepass", "p@ss", binary="redis-server", password="p@ss"):
        with Server("--redis-url", f"rediss://:p%40ss@127.0.0.1:{port}?ssl_ca_certs={certificate}") as server:
            assert post(server.http, "s", [1])["accepted"] == 1
        serve = "serve", "--port", 0, "--redis-url"
        assert "CERTIFICATE" in failure_of(*serve, f"rediss://:p%40ss@127.0.0.1:{port}")
        refusal = failure_of(*serve, f"rediss://:hunter2@127.0.0.1:{port}?ssl_ca_certs={certificate}")
        assert ("password" in refusal, "hunter2" in refusal) == (True, False)


def test_a_redis_that_evicts_or_forgets_gets_a_warning_and_newer_data_is_refused():
    with Server() as careful:  # not the shared one, in which other tests cause warnings
        assert "warning" not in careful.log
    with Redis("--appendonly", "no", "--maxmemory-policy", "allkeys-lru", "--maxmemory", "0") as store:
        with Server("--redis-url", store.url) as careless:
            assert ("may evict" in careless.log, "does not persist" in careless.log) == (True, True)
            assert "no maxmemory" in careless.log
            store.client.set(FORMAT_KEY, 99)
            wait_for(lambda: careless.http.get("/readyz").status_code == 503)
            assert "upgrade" in problem(careless.http.post(path("s", "observations"), json=1), 503, "newer_format")
        assert "format 99" in failure_of("serve", "--port", 0, "--redis-url", store.url)
        assert set(store.client.keys()) - {lease_key("groups")} == {FORMAT_KEY}


@pytest.mark.parametrize(
    "url", ["localhost", "http://host", "redis://:secret@host:port", "redis+sentinel://host", "unix://"]
)
def test_a_bad_address_is_refused_without_quoting_it(url):
    with pytest.raises(Problem, match="redis_url") as refusal:
        Address.parse(url)
    assert "secret" not in str(refusal.value)


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("redis://host?socket_timeout=5", "socket_timeout"),
        ("redis://host?timeout=5", "timeout"),
        ("redis://host?protocol=3", "protocol"),
        ("redis://host?decode_responses=false", "decode_responses"),
        ("redis://host?pasword=secret", "pasword"),
        ("redis://host?ssl_ca_certs=ca.pem", "rediss://"),
        ("unix:///socket?socket_keepalive=yes", "socket_keepalive"),
        ("redis://host?max_connections=-1", "max_connections"),
        ("redis://host?db=secret", "db"),
        ("rediss://host?ssl_cert_reqs=CERT_NONE", "ssl_cert_reqs"),
        ("rediss://host?ssl_ca_certs=/no/such/file", "No such file"),
        ("rediss://host?ssl_keyfile=key.pem", "certfile"),
    ],
)
def test_an_option_that_cannot_work_is_refused_by_name(url, cause):
    with pytest.raises(Problem, match=cause) as refusal:
        Address.parse(url)
    assert "secret" not in str(refusal.value)


def test_options_in_the_url_work_or_stop_the_start():
    serve = "serve", "--port", 0, "--redis-url"
    with Redis() as store:
        assert "socket_timeout" in failure_of(*serve, f"{store.url}?socket_timeout=5")
        assert "DB index is out of range" in failure_of(*serve, f"{store.url}/99")
        options = "client_name=ours&health_check_interval=9&socket_keepalive=yes&retry_on_timeout=yes&max_connections=8"
        with Server("--redis-url", f"{store.url}/3?{options}&socket_connect_timeout=9") as server:
            post(server.http, "s", [1])
            assert {client["db"] for client in store.client.client_list() if client["name"] == "ours"} == {"3"}
