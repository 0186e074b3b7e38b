"""Simulated sensors, which use the public API as real ones would."""

import math
import sys
import threading
import time
from collections.abc import Iterator
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from service.cli.terminal import alarm_line, incident_line
from service.client import Alarm, Client, ClientError, Incident

INTERVAL = 0.1
PAST = 3000
"""Points from before the demo starts, so that the detectors are warm and there is something to segment."""


class Sensor(NamedTuple):
    """It stands at `level`, but `shift` away from it for `lasting` points from `first`, and again `every` so many.

    Its noise has the `correlation` from one point to the next, and a share `spikes` of its readings are far too high.
    """

    name: str
    unit: str
    level: float
    sd: float
    shift: float
    first: int
    lasting: int
    every: int
    correlation: float = 0
    spikes: float = 0

    def readings(self, seed: int) -> Iterator[float]:
        random, noise = np.random.default_rng(seed), 0.0
        for index in count():
            noise = self.correlation * noise + random.normal(0, self.sd * (1 - self.correlation**2) ** 0.5)
            shifted = index >= self.first and (index - self.first) % self.every < self.lasting
            spike = (random.random() < self.spikes) * random.uniform(8, 25) * self.sd
            yield round(self.level + shifted * self.shift + noise + spike, 2)


SENSORS = [
    Sensor("freezer.celsius", "°C", -18, 0.3, 2.5, PAST + 10, 300, 1800),
    Sensor("pump.bar", "bar", 4.2, 0.08, -0.6, PAST + 100, 1400, 2800, correlation=0.8),
    Sensor("checkout.latency_ms", "ms", 120, 9, 40, 900, 1150, 2300, spikes=0.01),
]


def run_demo(url: str) -> None:
    """Feed the sensors and print their alarms and incidents, for as long as the process lives."""
    client = Client(url, api_key="", retry_for=math.inf)
    threading.Thread(target=_watch, args=(client,), daemon=True).start()
    for sensor in SENSORS:
        client.configure(sensor.name, unit=sensor.unit)
    readings = {sensor.name: sensor.readings(seed) for seed, sensor in enumerate(SENSORS)}
    start, sent = time.time() - PAST * INTERVAL, 0
    while True:
        due = int((time.time() - start) / INTERVAL)
        times = [round(start + index * INTERVAL, 3) for index in range(sent, due)]
        for name, values in readings.items():
            try:
                client.send(name, list(islice(values, len(times))), times, backfill=not sent)
            except ClientError as error:
                print(f"the server did not take some points: {error}", file=sys.stderr)
        sent += len(times)
        time.sleep(INTERVAL)


def _watch(client: Client) -> None:
    states: dict[str, str] = {}
    for event in client.watch(after="0", incidents=True):
        if isinstance(event, Alarm) and not event.backfill:
            print(alarm_line(event), flush=True)
        elif isinstance(event, Incident) and states.get(event.stream) != event.state:
            states[event.stream] = event.state
            print(incident_line(event), flush=True)
