import os
import signal
import socket
import sys
from pathlib import Path

import pytest
from websockets.exceptions import ConnectionClosed

from tests.servers import Redis, Server, free_port, wait_for
from tests.service.calls import EVERY_FIVE, configure, failure_of, history, ok, post, problem, receive, subscribe


def is_running(pid):
    """Not counting a zombie, which an orphan stays where nothing reaps it."""
    try:
        os.kill(pid, 0)
        return not Path("/proc").exists() or Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def test_the_bundled_store_keeps_everything_through_kills_and_has_one_owner(tmp_path):
    folder = tmp_path / ("a long name " * 10)

    def valkey():
        return int((folder / "valkey.pid").read_text())

    with Server("--data-dir", folder) as server:
        post(server.http, "kept", [1])
        assert "another shiftwatch" in failure_of("serve", "--data-dir", folder, "--port", 0)
        assert "--port" in failure_of("serve", "--data-dir", tmp_path / "other", "--port", server.port)

        os.kill(valkey(), signal.SIGKILL)
        post(server.http, "kept", [2])

        orphan = valkey()
        server.kill()
        server.start()
        assert not is_running(orphan)
        assert history(server.http, "kept")["values"] == [1, 2]

        last = valkey()
        assert server.stop() == 0
        assert not is_running(last)


@pytest.mark.parametrize("workers", [1, 2])
def test_sigterm_closes_idle_subscribers_and_exits(workers):
    with (
        Server("--workers", workers) as server,
        subscribe(server) as subscriber,
        server.http.stream("GET", "/v1/alarms/events") as events,
    ):
        assert server.stop(seconds=5) == 0
        with pytest.raises(ConnectionClosed) as closed:
            receive(subscriber)
        assert closed.value.rcvd.code in (1001, 1012)
        assert b"event: ready" in events.read()
        assert "Traceback" not in server.log


def test_workers_end_with_a_killed_supervisor(store):
    def port_is_free():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", server.port)) != 0

    with Server("--redis-url", store.url, "--workers", 2) as server:
        server.process.kill()
        wait_for(port_is_free)


def test_without_redis_it_answers_503_and_then_recovers_with_its_subscribers():
    with Redis() as store, Server("--redis-url", store.url) as server, subscribe(server) as subscriber:
        configure(server.http, "s", EVERY_FIVE)
        store.kill()
        ok(server.http.get("/healthz"))
        many = [{"stream": f"s{number or ''}", "value": 5} for number in range(20_000)]  # 80 commits, and one wait
        for reply in (server.http.get("/readyz"), server.http.post("/v1/observations", json=many)):
            problem(reply, 503, "store_unavailable")
            assert reply.headers["retry-after"] == "1"
        store.start()
        post(server.http, "s", [5])
        assert receive(subscriber)["index"] == 0


@pytest.mark.parametrize(("text", "named"), [("prot = 1", "prot"), ("workers = 0", "workers"), ("port ==", "line 1")])
def test_a_bad_configuration_file_is_one_clear_line(tmp_path, text, named):
    (tmp_path / "settings.toml").write_text(text)
    assert named in failure_of("serve", "--config", tmp_path / "settings.toml")


def test_it_starts_beside_a_kubernetes_service_of_the_same_name(tmp_path):
    port, config = free_port(), tmp_path / "settings.toml"
    config.write_text(f"port = {port}")
    links = {"PORT": "tcp://127.0.0.1:80", "PORT_80_TCP": "tcp://127.0.0.1:80", "PORT_80_TCP_PORT": "80"}
    links |= {"SERVICE_HOST": "127.0.0.1", "SERVICE_PORT": "80", "REDIS_PORT": "tcp://127.0.0.1:6379"}
    # The flags that `Server` adds go to the shell, since --port would hide the variable.
    command = "sh", "-c", f'exec "$0" -m service serve --config {config} --data-dir {tmp_path}', sys.executable
    with Server(command=command, env={f"SHIFTWATCH_{name}": value for name, value in links.items()}) as server:
        assert server.port == port
    assert "port" in failure_of("serve", "--data-dir", tmp_path, env={"SHIFTWATCH_PORT": "eighty"})


def test_the_demo_prints_the_alarms_of_its_sensors_and_leaves_a_real_installation_alone(tmp_path):
    nowhere, config = f"127.0.0.1:{free_port()}", tmp_path / "real.toml"
    config.write_text(f"""
redis_url = "redis://{nowhere}"
wait_replicas = 1
mqtt_url = "mqtt://{nowhere}"
mqtt_topics = ["#"]
webhooks = [{{url = "http://{nowhere}", format = "slack"}}]
rules = [{{match = "*", drop = true}}]
""")
    with Server(verb="demo", env={"SHIFTWATCH_CONFIG": config}) as demo:
        wait_for(lambda: "alarm  freezer.celsius: Rose" in demo.log, 60)
        wait_for(lambda: "open  freezer.celsius: Rose" in demo.log)
        assert len(ok(demo.http.get("/v1/streams"))["streams"]) == 3
        assert "{webhook=" not in demo.http.get("/metrics").text
        assert demo.stop() == 0
        assert "MQTT" not in demo.log
