import subprocess
import sys
from itertools import product

import pytest
from paho.mqtt.client import topic_matches_sub

from service.config.server import Settings
from service.core.problems import Problem
from service.mqtt.broker import checked_broker, overlap
from tests.servers import ROOT


def test_the_broker_is_read_from_the_environment_and_never_shows_its_password(monkeypatch):
    monkeypatch.setenv("SHIFTWATCH_MQTT_URL", "mqtts://me:hunter%2F2@[::1]")
    monkeypatch.setenv("SHIFTWATCH_MQTT_TOPICS", "tele/+/SENSOR, zigbee2mqtt/#")
    broker = checked_broker(settings := Settings())
    assert (broker.host, broker.port, broker.username, broker.password) == ("::1", 8883, "me", "hunter/2")
    assert settings.mqtt_topics == ("tele/+/SENSOR", "zigbee2mqtt/#")
    assert "hunter" not in f"{broker} {broker!r} {settings!r}"


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"mqtt_url": None}, "set mqtt_url"),
        ({"mqtt_url": "http://me:hunter2@127.0.0.1:1883"}, "cannot be read"),
        ({"mqtt_url": "mqtt://me:hunter2/x@127.0.0.1"}, "percent-encode"),
        ({"mqtt_topics": ()}, "set mqtt_topics"),
        ({"mqtt_topics": "a/#/b"}, "is no filter"),
        ({"mqtt_topics": "home/*"}, "and # for the rest"),
        ({"mqtt_topics": "a+"}, "is no filter"),
        ({"mqtt_topics": "$share/group/a"}, "one worker reads for all"),
        ({"mqtt_topics": "a/+,+/b"}, "overlap"),
        ({"mqtt_prefix": "a/"}, "without '/'"),
        ({"mqtt_url": None, "mqtt_topics": (), "mqtt_publish": "*"}, "mqtt_publish needs a broker"),
        ({"mqtt_base_topic": "a/#"}, "mqtt_base_topic: .* cannot start a topic"),
        ({"mqtt_discovery_prefix": "a/"}, "mqtt_discovery_prefix: .* cannot start a topic"),
        ({"mqtt_ca_file": __file__}, "mqtts://"),
        ({"mqtt_url": "mqtts://127.0.0.1", "mqtt_ca_file": __file__}, "mqtt_ca_file must"),
        ({"mqtt_url": "mqtts://127.0.0.1", "mqtt_certificate_file": __file__}, "mqtt_certificate_file must"),
    ],
)
def test_a_setting_that_cannot_work_is_named(given, cause):
    with pytest.raises(Problem, match=cause) as refusal:
        checked_broker(Settings(**{"mqtt_url": "mqtt://127.0.0.1", "mqtt_topics": "a"} | given))
    assert "hunter2" not in refusal.value.detail


def test_filters_overlap_exactly_when_paho_matches_a_topic_to_both():
    def paths(levels, sizes):
        return ["/".join(steps) for size in sizes for steps in product(levels, repeat=size)]

    topics = paths(["a", "b", "$c"], (1, 2, 3))
    filters = paths(["a", "$c", "+"], (1, 2))
    filters += ["#", *(f"{text}/#" for text in filters)]
    matched = {text: {topic for topic in topics if topic_matches_sub(text, topic)} for text in filters + topics}
    for first, second in product(filters, filters + topics):
        assert overlap(first, second) == bool(matched[first] & matched[second]), (first, second)


def test_without_paho_the_server_says_so_in_one_line(tmp_path):
    program = "import sys; sys.modules['paho'] = None; from service.cli import main; main()"
    env = {"SHIFTWATCH_MQTT_URL": "mqtt://127.0.0.1:1", "SHIFTWATCH_MQTT_TOPICS": "a"}
    command = [sys.executable, "-c", program, "serve", "--port", "0", "--data-dir", tmp_path]
    result = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, env=env, timeout=60)
    [line] = result.stderr.splitlines()
    assert (result.returncode, "install shiftwatch[mqtt]" in line) == (1, True)
