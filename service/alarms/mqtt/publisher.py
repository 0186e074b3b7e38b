"""Keeps the broker's retained messages equal to the streams' states. Whichever worker holds the lease does it.

A change to an incident is published as soon as the feed has it. The feed says nothing of streams that are created,
renamed, muted or deleted, so a sweep over all of them looks for those.
"""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Iterable

from service.alarms.feed import Feed, Filter
from service.alarms.mqtt.payloads import payloads
from service.config.server import Settings
from service.core.patterns import NamePatterns
from service.core.problems import Problem
from service.mqtt.broker import Broker
from service.mqtt.connection import Connection, OlderProtocol
from service.mqtt.topics import StateTopics
from service.store.delivery_state import DeliveryState
from service.store.keys import MQTT_PUBLISHED
from service.store.leases import Lease
from service.store.mqtt_session import MqttSession
from service.store.store import Store

log = logging.getLogger("shiftwatch")

SWEEP_SECONDS = 5.0
RETRY_SECONDS = 2.0
_SWEEP_SHARE = 0.05
"""Of a core, however many streams there are."""
_POLL_SECONDS = 0.25
_PAGE = 100


class Publisher:
    def __init__(self, broker: Broker, store: Store, feed: Feed, settings: Settings) -> None:
        self._broker = broker
        self._store = store
        self._feed = feed
        self._settings = settings
        self._wanted = Filter(NamePatterns(settings.mqtt_publish), frozenset({"incident"}))
        self._status = StateTopics(settings).status
        self._topics = DeliveryState(store.client, MQTT_PUBLISHED)
        self._retained: dict[str, bytes | None] = {}
        """What the broker has on each of those topics. None is whatever an earlier connection left."""
        self._version_5 = True
        self._last_failure = ""

    async def run(self) -> None:
        await Lease(self._store.client, "mqtt-publish").run(self._stay_connected)

    async def _stay_connected(self) -> None:
        while True:
            try:
                await self._connect_and_publish()
            except (OSError, ValueError, Problem) as error:
                self._version_5 ^= isinstance(error, OlderProtocol)
                if (failure := str(error) or type(error).__name__) != self._last_failure:
                    self._last_failure = failure
                    log.warning("states cannot be published to %s, and will be tried again: %s", self._broker, failure)
            await asyncio.sleep(RETRY_SECONDS)

    async def _connect_and_publish(self) -> None:
        # All workers use one name, so the broker sends a dead one's will before this connection starts.
        client_id = self._settings.mqtt_client_id or await MqttSession(self._store.client).client_id()
        connection = Connection(self._broker, f"{client_id}p", self._version_5)
        connection.set_will(self._status, b"offline")
        try:
            await connection.open()
            await self._publish_forever(connection)
        finally:
            await connection.close()

    async def _publish_forever(self, connection: Connection) -> None:
        self._retained = {topic.decode(): None async for page in self._topics.pages() for topic in page}
        cursor = (await self._feed.start(None)).cursor
        next_sweep = await self._sweep(connection)
        await connection.retain(self._status, b"online")
        self._last_failure = ""
        log.info("publishing states to %s", self._broker)
        while True:
            connection.keep_alive()
            entries, cursor, _ = await self._feed.search(cursor, self._wanted, _PAGE)
            if entries:
                await self._publish(connection, {entry.stream for entry in entries})
            else:
                await asyncio.sleep(_POLL_SECONDS)
            if time.monotonic() >= next_sweep:
                next_sweep = await self._sweep(connection)

    async def _sweep(self, connection: Connection) -> float:
        """Returns when the next is due."""
        started, stale = time.process_time(), set(self._retained)
        async for names in self._names():
            connection.keep_alive()
            stale -= await self._publish(connection, filter(self._wanted.streams.match, names))
        for topic in sorted(stale, key=lambda topic: not topic.endswith("/config")):  # a sensor before its state
            await connection.retain(topic, b"")
            await self._topics.update([(topic.encode(), None)])
            del self._retained[topic]
        return time.monotonic() + max(SWEEP_SECONDS, (time.process_time() - started) / _SWEEP_SHARE)

    async def _names(self) -> AsyncIterator[list[str]]:
        yield list(self._wanted.streams.names)
        for prefix in self._wanted.streams.prefixes:
            after = None
            while names := await self._store.streams.names(prefix, after, _PAGE):
                yield names
                after = names[-1]

    async def _publish(self, connection: Connection, streams: Iterable[str]) -> set[str]:
        """Publish what has changed for these streams. Returns all their topics."""
        names, mutes = list(streams), await self._store.mutes.read()
        messages: dict[str, bytes] = {}
        for name, record in zip(names, await asyncio.gather(*map(self._store.streams.load, names)), strict=True):
            messages |= payloads(name, record, mutes.covers(name), self._settings) if record else {}
        await self._topics.update([(topic.encode(), b"1") for topic in messages if topic not in self._retained])
        for topic, payload in messages.items():
            if self._retained.get(topic) != payload:
                await connection.retain(topic, payload)
                self._retained[topic] = payload
        return set(messages)
