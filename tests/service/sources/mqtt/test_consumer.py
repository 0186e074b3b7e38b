"""One server with two workers reads a real broker, through a proxy that can cut the line."""

import json
import random
import signal
import time
from types import SimpleNamespace

import pytest

from tests.mosquitto import Mosquitto
from tests.proxy import Proxy
from tests.servers import Redis, Server, wait_for
from tests.service.calls import alarms, configure, history, metric, path, receive, subscribe


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Mosquitto() as broker, Proxy(broker.port) as line, Redis() as redis:
        config = tmp_path_factory.mktemp("mqtt") / "shiftwatch.toml"
        config.write_text(f'mqtt_url = "mqtt://127.0.0.1:{line.port}"\nmqtt_topics = ["tele/#", "zigbee2mqtt/#"]')
        with Server("--redis-url", redis.url, "--workers", 2, "--config", config) as server:
            wait_for(lambda: metric(server.http, "mqtt_connected") == 1 and server.log.count("a worker started") == 2)
            yield SimpleNamespace(broker=broker, line=line, redis=redis, server=server, http=server.http)


def stored(site, stream):
    reply = site.http.get(path(stream, "observations"))
    return reply.json()["values"] if reply.is_success else []


def stored_up_to(site, stream, last):
    return wait_for(lambda: last in (values := stored(site, stream)) and values, 60)


def test_a_step_ends_as_one_alarm_at_a_subscriber(site):
    noise, stream = random.Random(1), "mqtt|tele|freezer|SENSOR.DS18B20.Temperature"
    values = [noise.gauss(-18 if index < 200 else -12, 0.3) for index in range(260)]
    reports = [{"Time": "2025-03-01T08:00:00", "DS18B20": {"Id": "0316", "Temperature": value}} for value in values]
    with subscribe(site.server, stream=stream) as socket:
        site.broker.publish("tele/freezer/SENSOR", *map(json.dumps, reports))
        alarm = receive(socket)
    assert (alarm["direction"], alarm["change_index"]) == ("up", 200)
    assert stored_up_to(site, stream, values[-1]) == values
    assert [each["id"] for each in alarms(site.http, stream)] == [alarm["id"]]
    assert metric(site.http, "mqtt_connected") == site.server.log.count("reading from") == 1


def test_bad_payloads_and_refused_points_are_counted_logged_once_and_block_nothing(site):
    configure(site.http, "mqtt|tele|door", {"kind": "glr", "model": "bernoulli"})
    site.broker.publish("zigbee2mqtt/lamp/set", 1)
    site.broker.publish("tele/weather", "unavailable", "cloudy")
    bad = [b"{", b"\xff", b"[" * 5000, b"1" * 100_000] * 300  # more than may be in flight
    site.broker.publish("tele/door", *bad, "OFF", 7, "off", "ON")
    assert stored_up_to(site, "mqtt|tele|door", 1) == [0, 0, 1]
    counts = [metric(site.http, f'mqtt_messages_total{{outcome="{kind}"}}') for kind in ("bad", "ignored", "text")]
    assert counts == [len(bad), 1, 1]
    assert metric(site.http, "mqtt_refused_points_total") == 1
    assert metric(site.http, 'points_total{outcome="missing"}') == 1
    assert site.http.get(path("mqtt|tele|weather")).status_code == 404
    assert site.server.log.count("only counted") == 1


def test_messages_sent_again_after_a_cut_are_stored_once_though_equal_readings_are_all_kept(site):
    received = 'mqtt_messages_total{outcome="read"}'
    before = metric(site.http, received)
    site.redis.process.send_signal(signal.SIGSTOP)
    try:
        site.broker.publish("tele/cut", *[5] * 10)
        wait_for(lambda: metric(site.http, received) > before)
        site.line.cut()
        wait_for(lambda: metric(site.http, "mqtt_connected") == 0)
    finally:
        site.redis.process.send_signal(signal.SIGCONT)
    site.broker.publish("tele/cut", 6)
    assert stored_up_to(site, "mqtt|tele|cut", 6) == [5] * 10 + [6]
    assert metric(site.http, received) > before + 11


def test_points_wait_for_redis_and_keep_their_times(site):
    site.redis.kill()
    site.broker.publish("tele/outage", *range(100))
    time.sleep(4.5)  # the outage outlasts both a command's patience and the lease
    back = time.time()
    site.redis.start()
    assert stored_up_to(site, "mqtt|tele|outage", 99) == list(range(100))
    assert len(history(site.http, "mqtt|tele|outage", to=back)["values"]) == 100


def test_a_broker_that_restarts_is_read_again_without_its_retained_replays(site):
    site.broker.publish("tele/restart", 1, retain=True)
    stored_up_to(site, "mqtt|tele|restart", 1)
    site.broker.stop()
    wait_for(lambda: metric(site.http, "mqtt_connected") == 0)
    site.broker.start()
    site.broker.publish("tele/restart", 2)
    wait_for(lambda: metric(site.http, "mqtt_connected") == 1)
    site.broker.publish("tele/restart", 3)
    assert stored_up_to(site, "mqtt|tele|restart", 3) == [1, 2, 3]


def test_a_kill_during_ingest_loses_nothing_and_repeats_no_point_that_has_its_own_time(site):
    count, start = 3000, int(time.time()) - 10_000
    with site.broker.publisher() as client:
        for index in range(count):
            client.publish("tele/timed", json.dumps({"ts": start + index, "n": index}), qos=1)
            last = client.publish("tele/bare", index, qos=1)
            if index == count // 3:
                wait_for(lambda: stored(site, "mqtt|tele|bare"))
                site.redis.process.send_signal(signal.SIGSTOP)  # so that it dies with messages that are not committed
        last.wait_for_publish(60)
    site.server.kill()
    site.redis.process.send_signal(signal.SIGCONT)
    site.server.start()
    bare = stored_up_to(site, "mqtt|tele|bare", count - 1)
    assert metric(site.http, 'mqtt_messages_total{outcome="read"}') > 0
    assert list(dict.fromkeys(bare)) == list(range(count))
    assert len(bare) <= count + 1000
    assert stored_up_to(site, "mqtt|tele|timed.n", count - 1) == list(range(count))
