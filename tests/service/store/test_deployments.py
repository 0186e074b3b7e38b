"""The ways that people run Redis."""

import shutil
import subprocess

import pytest

from service.problems import Problem
from service.store.address import Address
from service.store.keys import FEED_SLOT, FORMAT_KEY, partition_of
from tests.clusters import cluster, sentinel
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
        Server("--redis-url", primary.url, env={"SHIFTWATCH_WAIT_REPLICAS": 1}) as server,
    ):
        reply = server.http.post(path("s", "observations"), json={"value": 1, "time": 1})
        assert "0 of 1 replicas" in problem(reply, 503, "store_unavailable")
        with Redis("--replicaof", "127.0.0.1", str(primary.port)) as replica:
            post_until_taken(server.http, "s", [1, 2], [1, 2])
            assert replica.client.strlen(partition_of("s").tail("s")) == 32


def test_tls_and_a_password_are_used_and_checked(tmp_path):
    if not (shutil.which("redis-server") and shutil.which("openssl")):
        missing("TLS needs redis-server and openssl, since the bundled Valkey has none")
    certificate, key, port = tmp_path / "cert.pem", tmp_path / "key.pem", free_port()
    make = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*make.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    tls = "--tls-port", port, "--tls-cert-file", certificate, "--tls-key-file", key, "--tls-auth-clients", "no"
    with Redis(*map(str, tls), "--requirepass", "p@ss", binary="redis-server", password="p@ss"):
        with Server("--redis-url", f"rediss://:p%40ss@127.0.0.1:{port}?ssl_ca_certs={certificate}") as server:
            assert post(server.http, "s", [1])["accepted"] == 1
        serve = "serve", "--port", 0, "--redis-url"
        assert "CERTIFICATE" in failure_of(*serve, f"rediss://:p%40ss@127.0.0.1:{port}")
        refusal = failure_of(*serve, f"rediss://:hunter2@127.0.0.1:{port}?ssl_ca_certs={certificate}")
        assert ("password" in refusal, "hunter2" in refusal) == (True, False)


def test_a_redis_that_evicts_or_forgets_gets_a_warning_and_newer_data_is_refused(server):
    assert "warning" not in server.log
    with Redis("--appendonly", "no", "--maxmemory-policy", "allkeys-lru") as store:
        with Server("--redis-url", store.url) as careless:
            assert ("may evict" in careless.log, "does not persist" in careless.log) == (True, True)
            store.client.set(FORMAT_KEY, 99)
            wait_for(lambda: careless.http.get("/readyz").status_code == 503)
            assert "upgrade" in problem(careless.http.post(path("s", "observations"), json=1), 503, "newer_format")
        assert "format 99" in failure_of("serve", "--port", 0, "--redis-url", store.url)
        assert store.client.keys() == [FORMAT_KEY]


@pytest.mark.parametrize("url", ["localhost", "http://host", "redis://:secret@host:port", "redis+sentinel://host"])
def test_a_bad_address_is_refused_without_quoting_it(url):
    with pytest.raises(Problem, match="redis_url") as refusal:
        Address.parse(url)
    assert "secret" not in str(refusal.value)
