"""A worker in this process publishes states through a real mosquitto, and reads every topic of it."""

import asyncio
import json
import re
from contextlib import asynccontextmanager, contextmanager

import pytest
from prometheus_client import REGISTRY

from service.alarms.mqtt import publisher
from service.config.server import Settings
from service.config.stream import StreamSettings
from service.core.points import Batch
from service.runtime.worker import Worker
from tests.mosquitto import Mosquitto
from tests.servers import Redis, until

# From Home Assistant's pages on MQTT discovery and on the MQTT binary sensor.
DISCOVERY_TOPIC = r"homeassistant/binary_sensor/([a-zA-Z0-9_-]+)/config"
SENSOR_OPTIONS = {"name", "unique_id", "device", "device_class", "state_topic", "value_template", "payload_on"}
SENSOR_OPTIONS |= {"payload_off", "json_attributes_topic", "availability_topic"}
LIMIT = {"kind": "limit", "above": 0}


@pytest.fixture
def broker():
    with Mosquitto() as running:
        yield running


@pytest.fixture
def working(broker, monkeypatch):
    monkeypatch.setattr(publisher, "SWEEP_SECONDS", 0.1)
    monkeypatch.setattr(publisher, "RETRY_SECONDS", 0.1)

    @asynccontextmanager
    async def run(**settings):
        worker = Worker(Settings(redis_url=redis.url, **{"mqtt_url": broker.url, "mqtt_publish": "*"} | settings))
        worker.start()
        try:
            yield worker
        finally:
            await worker.close()

    with Redis() as redis:
        yield run


@contextmanager
def subscribed(broker):
    """The latest payload on each topic, as a new subscriber gets them."""
    latest = {}
    with broker.publisher() as client:
        client.on_message = lambda _, __, message: latest.update({message.topic: message.payload.decode()})
        client.subscribe("#", 1)
        yield latest


def sensors(latest):
    """Each sensor's state by its name, found the way that Home Assistant's documentation describes."""
    states, latest = {}, dict(latest)
    for topic, payload in latest.items():
        if payload and (found := re.fullmatch(DISCOVERY_TOPIC, topic)):
            sensor = json.loads(payload)
            assert sensor.keys() <= SENSOR_OPTIONS
            assert (sensor["device_class"], sensor["unique_id"]) == ("problem", found[1])
            assert sensor["device"]["identifiers"]
            assert not set("+#~") & set(sensor["state_topic"])
            field = re.fullmatch(r"{{ value_json\.(\w+) }}", sensor["value_template"])[1]
            value = json.loads(latest.get(sensor["state_topic"]) or "{}").get(field)
            state = {sensor["payload_on"]: "on", sensor["payload_off"]: "off"}.get(value, "unknown")
            states[sensor["name"]] = state if latest.get(sensor["availability_topic"]) == "online" else "unavailable"
    return states


def test_each_stream_is_a_problem_sensor_that_follows_its_incident_and_goes_with_it(broker, working):
    async def scenario():
        async with working(mqtt_publish="cold*, a+b #1~") as worker:
            for stream in ("cold", "cold.gone", "a+b #1~", "other"):
                await worker.ingester.configure(stream, StreamSettings(detectors=[LIMIT]))
            await until(lambda: sensors(live) == {"cold": "off", "cold.gone": "off", "a+b #1~": "off"})
            await worker.ingester.ingest({"cold": Batch.single(1.0), "a+b #1~": Batch.single(1.0)})
            await worker.ingester.configure("cold", StreamSettings(detectors=[LIMIT], title="Freezer"))
            await until(lambda: sensors(live) == {"Freezer": "on", "cold.gone": "off", "a+b #1~": "on"})
            await worker.ingester.ingest({"a+b #1~": Batch.single(-1.0)})
            await worker.delete("cold.gone")
            await until(lambda: sensors(live) == {"Freezer": "on", "a+b #1~": "off"})
        await until(lambda: set(sensors(live).values()) == {"unavailable"})
        async with working(mqtt_publish="cold*"):
            await until(lambda: sensors(live) == {"Freezer": "on"} and sum(map(bool, live.values())) == 3)
            with subscribed(broker) as retained:
                await until(lambda: sensors(retained) == {"Freezer": "on"})
            assert len(retained) == 3

    with subscribed(broker) as live:
        asyncio.run(scenario())


@pytest.mark.parametrize("version_5", [True, False])
def test_a_broker_that_lost_everything_gets_it_again(broker, working, version_5, monkeypatch):
    connection = publisher.Connection
    monkeypatch.setattr(publisher, "Connection", lambda to, client_id, _: connection(to, client_id, version_5))

    async def scenario():
        async with working() as worker:
            await worker.ingester.ingest({"cold": Batch.single(1.0)})
            for _ in range(2):
                with subscribed(broker) as live:
                    await until(lambda: sensors(live) == {"cold": "off"})
                broker.process.kill()
                broker.process.wait()
                broker.start()

    asyncio.run(scenario())


def test_our_own_messages_are_never_read_back(broker, working):
    def ignored():
        return REGISTRY.get_sample_value("shiftwatch_mqtt_messages_total", {"outcome": "ignored"}) or 0

    async def scenario():
        async with working(mqtt_topics="#", mqtt_ignore=()) as worker:
            await until(lambda: REGISTRY.get_sample_value("shiftwatch_mqtt_connected"))
            broker.publish("shiftwatch/freezer", "1")
            await until(lambda: sensors(live) == {"mqtt|shiftwatch|freezer": "off"})
            broker.publish("statestream/binary_sensor/shiftwatch_freezer/state", "off")
            broker.publish("last", "1")
            await until(lambda: "mqtt|last" in sensors(live))
            assert await worker.store.streams.names("", None, 10) == ["mqtt|last", "mqtt|shiftwatch|freezer"]

    before = ignored()
    with subscribed(broker) as live:
        asyncio.run(scenario())
    assert ignored() >= before + 3


def test_a_refusal_by_the_brokers_access_rules_is_logged(working, tmp_path, caplog):
    async def scenario():
        async with working(mqtt_url=strict.url):
            await until(lambda: 'refused a message on "shiftwatch/status"' in caplog.text.replace("'", '"'))

    (tmp_path / "acl").write_text("topic read #\n")
    with Mosquitto(f"acl_file {tmp_path / 'acl'}") as strict:
        asyncio.run(scenario())
