"""Writers that resend and subscribers that resume, each in a thread, as the guarantee expects of them."""

import json
import threading
from collections import Counter, defaultdict
from contextlib import suppress
from typing import NamedTuple

import httpx
import numpy as np
from websockets.exceptions import InvalidStatus, WebSocketException
from websockets.sync.client import connect

from service.store.chunks import TAIL_POINTS
from tests.service.calls import path

_FIRST_TIME = 1_600_000_000
_RETRY_SECONDS = 0.05


class Point(NamedTuple):
    value: float
    time: int | None = None
    late: bool = False


class Client(threading.Thread):
    """`statuses` counts its replies; a request that got none counts under None."""

    def __init__(self):
        super().__init__(daemon=True)
        self.statuses = Counter()
        self.abandoned = threading.Event()


class Writer(Client):
    """Sends a request until it is acknowledged, and only then the next. Points without times go under a key."""

    def __init__(self, port, streams, seed, pause, *, timed):
        super().__init__()
        self._url, self._streams, self._seed, self._pause, self._timed = (
            f"http://127.0.0.1:{port}",
            streams,
            seed,
            pause,
            timed,
        )
        self._random = np.random.default_rng(seed)
        self._made = Counter()
        self.acknowledged = defaultdict(list)
        self.alarm_ids = []
        self.requests = 0
        self.finishing = threading.Event()

    def run(self):
        with httpx.Client(base_url=self._url, timeout=60, trust_env=False) as http:
            while not self.finishing.wait(self._pause):
                batches = {stream: self._batch(stream) for stream in self._streams}
                while (reply := self._send(http, batches)) is None:
                    if self.abandoned.wait(_RETRY_SECONDS):
                        return
                self.alarm_ids += [alarm["id"] for alarm in reply["alarms"]]
                for stream, points in batches.items():
                    self.acknowledged[stream] += points
                self.requests += 1

    def _batch(self, stream):
        """Noise whose level shifts now and then. It ends on a spike, so that every commit carries an alarm."""
        random, first = self._random, self._made[stream]
        size = TAIL_POINTS + 100 if random.random() < 0.03 or self.requests == 1 else int(random.integers(1, 20))
        self._made[stream] += size
        places = np.arange(first, first + size)
        values = random.normal(-3.0 * (places // 700 % 2), 0.5)
        values[-1] += 12
        if not self._timed:
            return [Point(value) for value in values.tolist()]
        points = list(map(Point, values.tolist(), (_FIRST_TIME + 2 * places).tolist()))
        if first > 1 and random.random() < 0.2:
            points.append(Point(random.normal(), _FIRST_TIME + 2 * int(random.integers(first - 1)) + 1, late=True))
        return points

    def _send(self, http, batches):
        items = [
            {"stream": stream, "values": [point.value for point in points], "times": [point.time for point in points]}
            for stream, points in batches.items()
        ]
        route, body = (
            ("/v1/observations", items) if len(items) > 1 else (path(items[0].pop("stream"), "observations"), items[0])
        )
        headers = {} if self._timed else {"Idempotency-Key": f"{self._seed}-{self.requests}"}
        try:
            reply = http.post(route, json=body, headers=headers)
        except httpx.TransportError as error:
            self.statuses["hung" if isinstance(error, httpx.TimeoutException) else None] += 1
            return None
        self.statuses[reply.status_code] += 1
        return reply.json() if reply.status_code == 200 else None


class FleetWriter(Writer):
    """Its streams' points seldom raise an alarm, so they go through the log, and are folded."""

    def __init__(self, port, streams, seed, pause):
        super().__init__(port, streams, seed, pause, timed=True)
        self.most_points = 3
        """For a stream in a request."""

    def _batch(self, stream):
        places = self._made[stream] + np.arange(self._random.integers(self.most_points) + 1)
        self._made[stream] += len(places)
        values = self._random.normal(0, 0.5, len(places))
        values[-1] += 12 * (self._random.random() < 0.02)
        return list(map(Point, values.tolist(), (_FIRST_TIME + 2 * places).tolist()))


class Subscriber(Client):
    """Resumes after the last cursor that it got. `messages` holds all but `ready`."""

    def __init__(self, port, pattern, *, incidents=False):
        super().__init__()
        self._url = f"ws://127.0.0.1:{port}/v1/alarms/ws?stream={pattern}&incidents={incidents}&after="
        self._cursor = "0"
        self.pattern, self.incidents = pattern, incidents
        self.messages = []

    def run(self):
        while not self.abandoned.wait(_RETRY_SECONDS):
            try:
                with connect(self._url + self._cursor, proxy=None, open_timeout=60, close_timeout=1) as socket:
                    self.statuses[101] += 1
                    self._listen(socket)
            except InvalidStatus as refusal:
                self.statuses[refusal.response.status_code] += 1
            except (WebSocketException, OSError, EOFError):
                self.statuses[None] += 1

    def _listen(self, socket):
        while not self.abandoned.is_set():
            with suppress(TimeoutError):
                message = json.loads(socket.recv(0.2))
                self._cursor = message.get("cursor", self._cursor)
                if message["type"] != "ready":
                    self.messages.append(message)
