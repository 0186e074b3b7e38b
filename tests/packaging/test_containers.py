import shutil
import subprocess
import sys

import yaml

from tests.servers import ROOT, Redis, Server


def check_health(server):
    command = [sys.executable, ROOT / "docker/healthcheck.py"]
    return subprocess.run(command, env={"SHIFTWATCH_PORT": str(server.port)}, capture_output=True, text=True)


def test_compose_publishes_one_port_and_on_loopback_only():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    assert [port for service in services.values() for port in service.get("ports", [])] == ["127.0.0.1:8000:8000"]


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
