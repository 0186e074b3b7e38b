"""A worker in this process, against brokers of several kinds."""

import asyncio
import shutil
import subprocess
from contextlib import asynccontextmanager

import pytest
from prometheus_client import REGISTRY

from service.config.server import Settings
from service.core.points import Points
from service.runtime.worker import Worker
from service.sources.mqtt import inbox
from service.store.keys import lease_key
from tests.mosquitto import Mosquitto
from tests.servers import Redis, free_port, until
from tests.service.stored import unsealed
from tests.shared_data import missing


@pytest.fixture(scope="module")
def store():
    with Redis() as running:
        yield running


@pytest.fixture(scope="module")
def broker():
    with Mosquitto() as running:
        yield running


def connected():
    return REGISTRY.get_sample_value("shiftwatch_mqtt_connected")


@asynccontextmanager
async def working(store, url, topics, ready=connected, **settings):
    worker = Worker(Settings(redis_url=store.url, mqtt_url=url, mqtt_topics=topics, mqtt_prefix="", **settings))
    worker.start()
    try:
        await until(ready)
        yield worker
    finally:
        await worker.close()


def stored(store, stream):
    """Up to 1,024 values."""
    return Points.unpack(unsealed(store.client, stream)[0]).values.tolist()


def test_clean_stops_during_ingest_lose_nothing_and_repeat_nothing(store, broker, name):
    async def scenario():
        async with working(store, broker.url, name, max_points=7):
            pass
        assert not store.client.exists(lease_key("mqtt"))
        await asyncio.to_thread(broker.publish, name, *range(1000))
        async with working(store, broker.url, name, lambda: stored(store, name), max_points=7):
            assert len(stored(store, name)) < 1000
        await asyncio.to_thread(broker.publish, name, 1000)
        async with working(store, broker.url, name, lambda: 1000 in stored(store, name)):
            assert stored(store, name) == list(range(1001))

    asyncio.run(scenario())


def test_a_filter_that_was_replaced_brings_no_second_copy(store, broker, name):
    async def scenario():
        for text in f"{name}/#", f"{name}/a":
            async with working(store, broker.url, text):
                pass
        async with working(store, broker.url, f"{name}/a"):
            await asyncio.to_thread(broker.publish, f"{name}/a", 1, 2)
            await until(lambda: 2 in stored(store, f"{name}|a"))
        assert stored(store, f"{name}|a") == [1, 2]

    asyncio.run(scenario())


def test_a_flood_at_qos_0_waits_in_the_socket_while_the_inbox_is_full(store, broker, name, monkeypatch):
    monkeypatch.setattr(inbox, "MAX_BYTES", 20_000)
    held, put = [], inbox.Inbox.put

    def watched_put(self, *arguments):
        held.append(len(self._messages))
        return put(self, *arguments)

    monkeypatch.setattr(inbox.Inbox, "put", watched_put)

    async def scenario():
        async with working(store, broker.url, name):
            broker.publish(name, *range(500), qos=0)  # it holds up the loop, so all are there at once
            await until(lambda: 499 in stored(store, name))

    asyncio.run(scenario())
    assert stored(store, name) == list(range(500))
    assert 5 < max(held) < 20


def test_a_broker_without_mqtt_5_is_read_in_3_1_1_where_retained_replays_do_come(store, broker, name):
    async def copy(reader, writer):
        while data := await reader.read(2**16):
            writer.write(data)
        writer.close()

    async def older_broker(reader, writer):
        hello = await reader.read(2**16)
        if b"MQTT\x05" in hello:
            writer.write(b"\x20\x02\x00\x01")
            writer.close()
            return
        from_broker, to_broker = await asyncio.open_connection("127.0.0.1", broker.port)
        to_broker.write(hello)
        await asyncio.gather(copy(reader, to_broker), copy(from_broker, writer))

    async def scenario():
        async with await asyncio.start_server(older_broker, "127.0.0.1", 0) as front:
            url = f"mqtt://127.0.0.1:{front.sockets[0].getsockname()[1]}"
            async with working(store, url, name, mqtt_client_id="older"):
                await asyncio.to_thread(broker.publish, name, 2)
                await until(lambda: 2 in stored(store, name))

    broker.publish(name, 1, retain=True)
    asyncio.run(scenario())
    assert stored(store, name) == [2]
    assert REGISTRY.get_sample_value("shiftwatch_mqtt_messages_total", {"outcome": "retained"}) == 1


def test_tls_a_client_certificate_and_a_login_are_used_and_checked(store, name, tmp_path, caplog):
    if not (shutil.which("openssl") and shutil.which("mosquitto_passwd")):
        missing("TLS needs openssl and mosquitto")
    pem, passwords, port = tmp_path / "both.pem", tmp_path / "passwords", free_port()
    make = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -keyout -"
    pem.write_bytes(subprocess.run(make.split(), check=True, capture_output=True).stdout)
    subprocess.run(["mosquitto_passwd", "-c", "-b", passwords, "me", "p@ss-word"], check=True)
    lines = [f"listener {port} 127.0.0.1", f"password_file {passwords}", "require_certificate true"]
    lines += [f"{option} {pem}" for option in ("cafile", "certfile", "keyfile")]
    right, wrong = (f"mqtts://me:{password}@127.0.0.1:{port}" for password in ("p%40ss-word", "hunter2"))
    files = {"mqtt_ca_file": pem, "mqtt_certificate_file": pem, "mqtt_client_id": "secure"}

    async def scenario(broker):
        async with working(store, right, name, lambda: "CERTIFICATE_VERIFY_FAILED" in caplog.text):
            assert not connected()
        async with working(store, wrong, name, lambda: "check the login" in caplog.text, **files):
            assert not connected()
        async with working(store, right, name, **files):
            await asyncio.to_thread(broker.publish, name, *range(300))
            await until(lambda: len(stored(store, name)) == 300)

    with Mosquitto(*lines) as broker, caplog.at_level("DEBUG", "shiftwatch"):
        asyncio.run(scenario(broker))
    assert "hunter2" not in caplog.text
    assert "ss-word" not in caplog.text
