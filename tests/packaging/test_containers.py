import os
import runpy
import shutil
import subprocess
import sys
from contextlib import ExitStack, closing
from http.client import HTTPConnection

import pytest
import yaml

from tests.servers import ROOT, Redis, Server, free_port
from tests.service.calls import history, post

CLUSTER = ROOT / "docker/cluster"


def check_health(server):
    command = [sys.executable, ROOT / "docker/healthcheck.py"]
    return subprocess.run(command, env={"SHIFTWATCH_PORT": str(server.port)}, capture_output=True, text=True)


def test_compose_publishes_one_port_and_on_loopback_only():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    assert [port for service in services.values() for port in service.get("ports", [])] == ["127.0.0.1:8000:8000"]


@pytest.mark.parametrize("file", [ROOT / "docker-compose.yml", CLUSTER / "compose.yml"], ids=["one", "cluster"])
def test_compose_limits_the_memory_of_every_redis(file):
    services = yaml.safe_load(file.read_text())["services"]
    [command] = {" ".join(service["command"]) for name, service in services.items() if name.startswith("redis")}
    assert command.endswith("--maxmemory ${REDIS_MAXMEMORY:-1gb}")


def test_the_health_check_takes_the_default_port_beside_a_kubernetes_service_of_the_same_name(monkeypatch):
    monkeypatch.setenv("SHIFTWATCH_PORT", "tcp://127.0.0.1:80")
    with Server() as server:

        def connect(host, port, **options):
            assert port == 8000
            return stack.enter_context(closing(HTTPConnection(host, server.port, **options)))

        with ExitStack() as stack:
            monkeypatch.setattr("http.client.HTTPConnection", connect)
            assert runpy.run_path(ROOT / "docker/healthcheck.py")["reply"].status == 200


def test_the_redis_settings_sync_every_write_and_evict_nothing():
    careless = ("--appendonly", "no", "--appendfsync", "no", "--maxmemory-policy", "allkeys-lru")
    with Redis(*careless, "--include", str(ROOT / "docker/redis.conf"), binary=shutil.which("redis-server")) as store:
        expected = {"appendonly": "yes", "appendfsync": "always", "maxmemory-policy": "noeviction"}
        assert store.client.config_get(*expected) == expected


def test_the_health_check_passes_only_while_the_server_is_ready():
    with Redis() as store, Server("--redis-url", store.url) as server:
        assert check_health(server).returncode == 0
        store.kill()
        unready = check_health(server)
        assert unready.returncode == 1
        assert "store_unavailable" in unready.stderr
    stopped = check_health(server)
    assert stopped.returncode == 1
    assert "no answer" in stopped.stderr


def test_the_cluster_example_joins_the_nodes_that_it_runs_and_publishes_on_loopback_only():
    services = yaml.safe_load((CLUSTER / "compose.yml").read_text())["services"]
    nodes = [service for name, service in services.items() if name.startswith("redis-")]
    assert services["create"]["command"] == [f"{node['networks']['store']['ipv4_address']}:6379" for node in nodes]
    assert [port for service in services.values() for port in service.get("ports", [])] == ["127.0.0.1:8000:8000"]


def test_the_cluster_example_takes_replicated_writes_and_keeps_them_when_it_is_created_again():
    if not (shutil.which("redis-cli") or os.environ.get("CI")):
        pytest.skip("redis-cli is not installed")
    settings = "--include", str(ROOT / "docker/redis.conf"), "--include", str(CLUSTER / "redis.conf")
    with ExitStack() as stack:
        nodes = [
            stack.enter_context(
                Redis(*settings, "--cluster-port", str(free_port()), binary=shutil.which("redis-server"))
            )
            for _ in range(6)
        ]
        addresses = [f"127.0.0.1:{node.port}" for node in nodes]
        create = ["sh", CLUSTER / "create.sh", *addresses]
        subprocess.run(create, check=True, timeout=60)
        assert sorted(node.client.info("replication")["role"] for node in nodes) == ["master"] * 3 + ["slave"] * 3
        with Server("--redis-url", f"redis://{','.join(addresses)}", env={"SHIFTWATCH_WAIT_REPLICAS": 1}) as server:
            post(server.http, "s", [1, 2])
            subprocess.run(create, check=True, timeout=60)
            assert history(server.http, "s")["values"] == [1, 2]
