import json
import math
import random
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.config.stream import checked_name
from service.core.problems import Problem
from service.core.times import SECOND
from service.sources.formats.mqtt_payload import MAX_DEPTH, MAX_PAYLOAD_BYTES, MAX_READINGS, read_message

NOON = 1_740_830_400  # on 1 March 2025
ARRIVAL = (NOON + 60) * SECOND
TASMOTA = b'{"Time":"2025-03-01T08:00:00","DS18B20-1":{"Id":"31627","Temperature":4.2},"P":[1,2],"TempUnit":"C"}'
ZIGBEE = b'{"temperature":4.2,"occupancy":true,"state":"OFF","voltage":null,"update":{"installed_version":7}}'


def read(payload, topic="t", prefix=""):
    body = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    return read_message(topic, body, prefix, ARRIVAL, ARRIVAL + 600 * SECOND)


def values(*arguments):
    return {name: None if math.isnan(value) else value for name, value in read(*arguments).values.items()}


@pytest.mark.parametrize(
    ("payloads", "expected"),
    [
        ([b"21.5", b" +2.15E1\r\n", b"021.5\0", b'"21.5"', b"\xef\xbb\xbf21.5"], {"t": 21.5}),
        ([b"ON", b"on", b"true", b"1", b"001"], {"t": 1}),
        ([b"OFF", b"False"], {"t": 0}),
        ([b"unavailable", b"unknown", b"NaN", b"None", b"null", b"", b"inf", b"1e151", b"9" * 5000], {"t": None}),
        ([b"online", b"1_000", b"1.2.3", b"{}", b'"0316"', b'"12E4"', "\u0663".encode()], {}),
        ([b'{"id":1,"deviceId":2,"node_id":3,"humid":4}', b'{"humid":"4"}'], {"t.humid": 4}),
        ([b'{"a":NaN}', b'{"a":-Infinity}', b'{"a":"unavailable"}'], {"t.a": None}),
        ([b'{"nan":nan,"h":40}', b'{"nan": ovf, "h": 40}'], {"t.nan": None, "t.h": 40}),
        ([b'{"time":35}'], {"t.time": 35}),
        ([TASMOTA], {"t.DS18B20-1.Temperature": 4.2, "t.P.0": 1, "t.P.1": 2}),
        ([ZIGBEE], {"t.temperature": 4.2, "t.occupancy": 1, "t.state": 0, "t.voltage": None}),
    ],
)
def test_what_devices_send_is_read(payloads, expected):
    for payload in payloads:
        assert values(payload) == expected, payload


def test_a_name_is_the_prefix_the_topic_and_the_path():
    assert values({"pm2.5": 1}, "zigbee2mqtt/Küche oben", "mqtt|") == {"mqtt|zigbee2mqtt|Küche oben.pm2%2E5": 1}


@pytest.mark.parametrize("key", ["time", "Time", "timestamp", "ts", "last_seen"])
def test_a_time_is_believed_only_beyond_doubt_and_is_never_a_stream(key):
    for sure in "2025-03-01T12:00:00Z", "2025-03-01T13:00:00+01:00", NOON, NOON * 1000, str(NOON):
        assert read({key: sure, "a": 1}) == (NOON * SECOND, {"t.a": 1})
    for doubtful in "2025-03-01T12:00:00", "2025-03-01", "1970-01-01T00:00:09Z", NOON + 3600, 1.2e9, 1e300, "soon":
        assert read({key: doubtful, "a": 1}) == (ARRIVAL, {"t.a": 1})


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b'{"a":', "nor JSON"),
        (b"\xff\xd8", "nor JSON"),
        (b"21.5 C", "no unit"),
        (b"21,5", "decimal point"),
        (b'{"\\ud800":1}', "valid Unicode"),
        (b"1" * (MAX_PAYLOAD_BYTES + 1), "bytes"),
        (b"[" * (MAX_DEPTH + 1) + b"]" * (MAX_DEPTH + 1), "nested"),
        (b"[" * MAX_PAYLOAD_BYTES, "nested"),
        ([0] * (MAX_READINGS + 1), "values"),
        ([0] * 20_000, "values"),
        ({"k" * 30_000: [0] * 10_000}, "shorten"),
    ],
    ids=range(11),
)
def test_a_bad_payload_is_refused_in_little_memory(payload, cause):
    tracemalloc.start()
    try:
        with pytest.raises(Problem, match=cause):
            read(payload)
        assert tracemalloc.get_traced_memory()[1] < 4 * 2**20
    finally:
        tracemalloc.stop()


def test_the_limits_themselves_are_allowed():
    assert len(values([0] * MAX_READINGS)) == MAX_READINGS
    assert values(b"[" * MAX_DEPTH + b"1" + b"]" * MAX_DEPTH) == {"t" + ".0" * MAX_DEPTH: 1}


STEPS = st.lists(st.sampled_from([*"a./|%~,\n\u200b", "%2E", "%7C", "x" * 260]), max_size=2).map("".join)


@given(st.sets(st.tuples(STEPS.filter(bool), st.lists(STEPS, max_size=2).map(tuple)), min_size=20, max_size=40))
def test_every_source_has_a_valid_name_of_its_own(sources):
    names = set()
    for topic, keys in sources:
        document = 1
        for key in reversed(keys):
            document = {key: document}
        [name] = values(document, topic)
        names.add(checked_name(name))
    assert len(names) == len(sources)


def test_marks_in_a_topic_or_a_key_are_not_taken_for_the_name_s_own():
    sources = [(1, "a.b"), ({"b": 1}, "a"), (1, "a/b"), (1, "a|b"), (1, "a%2Eb"), ({"b.c": 1}, "a"), ({"c": 1}, "a.b")]
    assert len({name for source in [*sources, ({"b": {"c": 1}}, "a")] for name in values(*source)}) == 8


@given(st.lists(st.floats(-1e150, 1e150), min_size=1, max_size=10))
def test_numbers_come_through_bit_for_bit(numbers):
    expected = [number.hex() for number in numbers]
    assert [value.hex() for value in values({"a": numbers}).values()] == expected
    assert [values(number)["t"].hex() for number in numbers] == expected


def test_mangled_payloads_give_readings_or_a_refusal():
    dice, outcomes = random.Random(7), set()
    seeds = [TASMOTA, ZIGBEE, b"-21.5e3", b'{"ts":1740830400,"last_seen":"2025-03-01T12:00:00+01:00","a":[[1],{}]}']
    pieces = [*(bytes([byte]) for byte in b'{}[]",:.-+eE09 \\\0\xff'), b"\\ud800", b"NaN", b"1e999", b"9" * 400, b""]
    for _ in range(20_000):
        payload = bytearray(dice.choice(seeds))
        for _ in range(dice.randint(1, 3)):
            place = dice.randrange(len(payload) + 1)
            payload[place : place + dice.randint(0, 2)] = dice.choice(pieces)
        try:
            time, found = read(bytes(payload))
        except Problem:
            outcomes.add("refused")
            continue
        outcomes.add("read")
        assert 0 < time <= ARRIVAL + 600 * SECOND
        assert all(checked_name(name) and not abs(value) > 1e150 for name, value in found.items())
    assert outcomes == {"read", "refused"}
