"""Messages between their arrival and their acknowledgement.

All that arrive during a commit share the next. Each is stamped with a time on arrival, so a commit can be tried again
for as long as Redis is away: its points keep their times, and one that was stored after all is a duplicate.
"""

import asyncio
import logging
import math
import time
from collections import defaultdict, deque
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from paho.mqtt.client import MQTTMessage

from service.config.server import MEGABYTE, Settings
from service.core import metrics
from service.core.columns import Columns
from service.core.patterns import NamePatterns
from service.core.problems import Problem, quoted
from service.core.times import TimeReader, now
from service.ingest.ingester import Ingester
from service.mqtt.broker import overlap
from service.mqtt.connection import Connection
from service.mqtt.topics import StateTopics
from service.sources.formats.mqtt_payload import Readings, read_message
from service.store.client import Unavailable

log = logging.getLogger("shiftwatch")

MAX_BYTES = 32 * MEGABYTE
_BYTES_PER_MESSAGE = 1500
"""What paho's objects take, besides the topic and the payload."""
_POINTS_PER_COMMIT = 2000
_PARSING_SECONDS = 0.01
_RETRY_SECONDS = 0.5
_LOG_EVERY_SECONDS = 60.0
_NOTHING = Readings(0, {})


class _QueuedMessage(NamedTuple):
    message: MQTTMessage
    topic: str
    arrival: int
    connection: Connection

    @property
    def size(self) -> int:
        return _BYTES_PER_MESSAGE + len(self.topic) + len(self.message.payload)


class _Point(NamedTuple):
    stream: str
    time: int
    value: float


class Inbox:
    def __init__(self, ingester: Ingester, settings: Settings) -> None:
        self._ingester = ingester
        self._filters = settings.mqtt_topics
        ignored = [*settings.mqtt_ignore, *(StateTopics(settings).patterns if settings.mqtt_publish else ())]
        self._ignored = NamePatterns(ignored) if ignored else None
        self._prefix = settings.mqtt_prefix
        self._most_points = min(_POINTS_PER_COMMIT, settings.max_points, settings.max_queued_commits)
        self._messages: deque[_QueuedMessage] = deque()
        self._unacknowledged: dict[int, tuple[int, int]] = {}
        """By packet number, which the broker cannot use again meanwhile: a hash of the message, and its arrival."""
        self._bytes = 0
        self._last_arrival = 0
        self._logged = -math.inf
        self._filled = asyncio.Event()
        self.emptied = asyncio.Event()
        self.emptied.set()
        self.open = True
        """Whether connections that stopped reading may go on when there is room."""

    def put(self, message: MQTTMessage, connection: Connection) -> bool:
        """Take a message, and say whether there is room for more."""
        self._last_arrival = arrival = max(now(), self._last_arrival + 1)
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = ""
        if message.qos:
            digest, earlier = hash((topic, message.payload)), self._unacknowledged.get(message.mid)
            if earlier and earlier[0] == digest and message.dup and connection.resumed:
                arrival = earlier[1]
            self._unacknowledged[message.mid] = digest, arrival
        self._messages.append(queued := _QueuedMessage(message, topic, arrival, connection))
        self._bytes += queued.size
        self._filled.set()
        self.emptied.clear()
        return self.has_room

    @property
    def has_room(self) -> bool:
        return self._bytes < MAX_BYTES

    async def store_forever(self) -> None:
        while True:
            await self._filled.wait()
            messages, points = self._next_commit()
            for start in range(0, len(points), self._most_points):
                await self._commit(points[start : start + self._most_points])
            for queued in messages:
                self._bytes -= queued.size
                if queued.message.qos and queued.connection.acknowledge(queued.message):
                    self._unacknowledged.pop(queued.message.mid, None)
            if self.open and self.has_room:
                (self._messages or messages)[-1].connection.set_reading(True)
            if not self._messages:
                self._filled.clear()
                self.emptied.set()
            await asyncio.sleep(0)

    def _next_commit(self) -> tuple[list[_QueuedMessage], list[_Point]]:
        messages: list[_QueuedMessage] = []
        points: dict[_Point, None] = {}  # the store drops a repeat only if it comes in a later commit
        latest, deadline = self._ingester.context(TimeReader()).latest, time.monotonic() + _PARSING_SECONDS
        while self._messages and len(points) < self._most_points:
            messages.append(queued := self._messages.popleft())
            outcome, (moment, values) = self._read(queued, latest)
            metrics.MQTT_MESSAGES.labels(outcome).inc()
            for stream, value in values.items():
                if math.isnan(value):  # it must not create a stream: the sensor may be one that only ever sends text
                    metrics.POINTS.labels("missing").inc()
                else:
                    points[_Point(stream, moment, value)] = None
            if time.monotonic() > deadline:
                break
        return messages, list(points)

    def _read(self, queued: _QueuedMessage, latest: int) -> tuple[str, Readings]:
        message, topic, arrival, _ = queued
        if message.retain:
            return "retained", _NOTHING
        wanted = topic and any(overlap(text, topic) for text in self._filters)
        if not wanted or (self._ignored and self._ignored.match(topic)):
            return "ignored", _NOTHING
        try:
            readings = read_message(topic, bytes(message.payload), self._prefix, arrival, latest)
        except Problem as problem:
            self._warn(f"an MQTT message on {quoted(topic, 200)} was passed over: {problem.detail}")
            return "bad", _NOTHING
        return "read" if readings.values else "text", readings

    async def _commit(self, points: list[_Point]) -> None:
        """Returns once each point is stored, or refused for a cause that will not pass."""
        while points:
            columns = _columns(points)
            try:
                answers: Mapping[str, object] = await self._ingester.ingest(columns)
            except Problem as problem:
                answers = dict.fromkeys(columns, problem)
            failed = {stream: answer for stream, answer in answers.items() if isinstance(answer, Exception)}
            refused: dict[str, list[_Point]] = defaultdict(list)
            points, unstored = [], [point for point in points if point.stream in failed] if failed else []
            for point in unstored:
                (points if _is_transient(failed[point.stream]) else refused[point.stream]).append(point)
            for stream, own in refused.items():
                await self._refused(own, failed[stream])
            if points:
                await asyncio.sleep(_RETRY_SECONDS)

    async def _refused(self, points: list[_Point], error: Exception) -> None:
        """A batch is refused whole, so halve it until the point at fault is alone."""
        if half := len(points) // 2:
            await self._commit(points[:half])
            await self._commit(points[half:])
        else:
            metrics.MQTT_REFUSED.inc()
            self._warn(f"a point from MQTT for {quoted(points[0].stream, 200)} was refused: {error}")

    def _warn(self, text: str) -> None:
        if time.monotonic() - self._logged > _LOG_EVERY_SECONDS:
            self._logged = time.monotonic()
            log.warning("%s (for a minute, others are only counted)", text)


def _columns(points: list[_Point]) -> Columns:
    streams, times, values = zip(*points, strict=True)
    return Columns.merged(list(streams), np.ones(len(points), np.int64), np.array(times), np.array(values))


def _is_transient(answer: object) -> bool:
    return isinstance(answer, Unavailable) or (
        isinstance(answer, Problem) and answer.code in ("overloaded", "newer_format")
    )
