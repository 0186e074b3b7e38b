"""Simulated sensors, which use the public API as real ones would."""

import json
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import count, islice
from typing import NamedTuple

import httpx
import numpy as np
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import ClientConnection, connect

_INTERVAL = 0.1
_PAST = 3000
"""Points from before the demo starts, so that the detectors are warm and there is something to segment."""


class Sensor(NamedTuple):
    """It stands at `level`, but `shift` away from it from point `first` on, for every second `spell` points."""

    name: str
    level: float
    sd: float
    correlation: float
    shift: float
    first: int
    spell: int

    def readings(self, seed: int) -> Iterator[float]:
        random, noise = np.random.default_rng(seed), 0.0
        for index in count():
            noise = self.correlation * noise + random.normal(0, self.sd * (1 - self.correlation**2) ** 0.5)
            shifted = index >= self.first and (index - self.first) // self.spell % 2 == 0
            yield round(self.level + shifted * self.shift + noise, 2)


SENSORS = [
    Sensor("freezer.celsius", -18, 0.3, 0.0, 2.5, _PAST + 10, 900),
    Sensor("pump.bar", 4.2, 0.08, 0.0, -0.35, 1700, 1400),
    Sensor("checkout.latency_ms", 120, 9, 0.0, 40, 900, 1150),
]


def run_demo(url: str) -> None:
    """Feed the sensors and print their alarms until the server stops."""
    with (
        httpx.Client(base_url=url, timeout=120, trust_env=False) as client,
        connect(url.replace("http", "ws", 1) + "/v1/alarms/ws?after=0", open_timeout=120, proxy=None) as socket,
    ):
        threading.Thread(target=_print_alarms, args=(socket,), daemon=True).start()
        with suppress(httpx.TransportError):
            _feed(client)


def _feed(client: httpx.Client) -> None:
    readings = {sensor.name: sensor.readings(seed) for seed, sensor in enumerate(SENSORS)}
    start, sent = time.time() - _PAST * _INTERVAL, 0
    while True:
        due = int((time.time() - start) / _INTERVAL)
        times = [round(start + index * _INTERVAL, 3) for index in range(sent, due)]
        body = [
            {"stream": name, "times": times, "values": list(islice(it, len(times)))} for name, it in readings.items()
        ]
        if (reply := client.post("/v1/observations", json=body)).is_error:
            print(f"the server refused some points: {reply.json()['detail']}", file=sys.stderr)
        sent += len(times)
        time.sleep(_INTERVAL)


def _print_alarms(socket: ClientConnection) -> None:
    with suppress(ConnectionClosed):
        for message in map(json.loads, socket):
            if message["type"] == "alarm":
                print(
                    f"{message['time'][:19]}Z  alarm  {message['stream']} went {message['direction']} from "
                    f"{message['before']:.4g} to {message['after']:.4g}",
                    flush=True,
                )
