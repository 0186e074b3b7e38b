import os
import re
import socket
from itertools import islice

import numpy as np

from service.cli.demo_sensors import INTERVAL, PAST, SENSORS
from service.client import Client


def test_an_incident_opens_and_closes_within_the_first_minute(client, name):
    times = 1_700_000_000 + np.arange(PAST + round(60 / INTERVAL)) * INTERVAL
    for seed, sensor in enumerate(SENSORS):
        values = list(islice(sensor.readings(seed), len(times)))
        client.send(name + sensor.name, values[:PAST], times[:PAST], backfill=True)
        client.send(name + sensor.name, values[PAST:], times[PAST:])
    found = {
        each.stream.removeprefix(name): each.resolution for each in client.incidents(f"{name}*", start=times[PAST])
    }
    assert found == {"freezer.celsius": "returned", "pump.bar": None, "checkout.latency_ms": None}


def test_it_takes_a_free_port_in_place_of_a_taken_one_unless_that_was_asked_for(start):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        refused = start("demo", "--port", port)
        demo = start("demo", env=os.environ | {"SHIFTWATCH_PORT": str(port), "SHIFTWATCH_PRECOMPILE": "false"})
        try:
            url = re.search(r"is at (http://\S+:\d+)", demo.stdout.readline())[1]
            assert not url.endswith(f":{port}")
            assert demo.stdout.readline().endswith(f"shiftwatch incidents --url {url}\n")
            with Client(url) as client:
                assert client.mutes() == []
        finally:
            demo.terminate()
            demo.wait(30)
        assert f"cannot listen on 127.0.0.1:{port}" in refused.communicate(timeout=60)[1]
