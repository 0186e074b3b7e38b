"""The one reader of the broker: whichever worker holds the lease keeps a connection, and fills an inbox from it."""

import asyncio
import logging
import random
import time
from contextlib import suppress

from service.config.server import Settings
from service.core import metrics
from service.core.problems import Problem, quoted
from service.ingest.ingester import Ingester
from service.mqtt.broker import Broker
from service.mqtt.connection import Connection, OlderProtocol
from service.sources.mqtt.inbox import Inbox
from service.store.client import RedisClient
from service.store.leases import Lease
from service.store.mqtt_session import MqttSession

log = logging.getLogger("shiftwatch")

_FIRST_PAUSE_SECONDS = 0.25
_LONGEST_PAUSE_SECONDS = 10.0
_FINISHING_SECONDS = 2.0


class Consumer:
    def __init__(self, broker: Broker, client: RedisClient, ingester: Ingester, settings: Settings) -> None:
        self._broker = broker
        self._ingester = ingester
        self._settings = settings
        self._lease = Lease(client, "mqtt")
        self._session = MqttSession(client)
        self._version_5 = True
        self._connection: Connection | None = None
        self._last_failure = ""

    async def run(self) -> None:
        # While Redis is away the connection stays: the broker would keep nothing that is published at QoS 0.
        await self._lease.run(self._consume, through_outages=True)

    async def _consume(self) -> None:
        inbox = Inbox(self._ingester, self._settings)
        storing = asyncio.create_task(inbox.store_forever())
        listening = asyncio.create_task(self._stay_connected(inbox))
        try:
            for failed in (await asyncio.wait([storing, listening], return_when=asyncio.FIRST_COMPLETED))[0]:
                failed.result()
        finally:
            listening.cancel()
            inbox.open = False
            if self._connection:
                self._connection.set_reading(False)
            with suppress(TimeoutError):
                await asyncio.wait_for(inbox.emptied.wait(), _FINISHING_SECONDS)
            storing.cancel()
            await asyncio.wait([storing, listening])
            await self._disconnect()

    async def _stay_connected(self, inbox: Inbox) -> None:
        pause = _FIRST_PAUSE_SECONDS
        while True:
            # Connecting throws out whoever else has the session, so only a sure holder of the lease may.
            if self._lease.held and inbox.has_room:
                started = time.monotonic()
                failure = await self._listen(inbox)
                await self._disconnect()
                if failure != self._last_failure:
                    self._last_failure = failure
                    log.warning("%s cannot be used, and will be tried again: %s", self._broker, failure)
                lasted = time.monotonic() - started > _LONGEST_PAUSE_SECONDS
                pause = _FIRST_PAUSE_SECONDS if lasted else min(2 * pause, _LONGEST_PAUSE_SECONDS)
            await asyncio.sleep(pause * random.uniform(0.5, 1))

    async def _listen(self, inbox: Inbox) -> str:
        """Connect, and say why that failed or ended."""
        try:
            client_id = self._settings.mqtt_client_id or await self._session.client_id()
            connection: Connection = Connection(
                self._broker, client_id, self._version_5, lambda message: inbox.put(message, connection)
            )
            self._connection = connection
            await connection.open()
            await self._subscribe(connection)
        except OlderProtocol as error:
            self._version_5 = not self._version_5
            return str(error) if self._version_5 else "it does not speak MQTT 5, so 3.1.1 is next"
        except (OSError, ValueError, Problem) as error:
            return str(error) or type(error).__name__
        log.info("reading from %s", self._broker, extra={"fields": {"resumed": connection.resumed}})
        self._last_failure = ""
        metrics.MQTT_CONNECTIONS.inc()
        metrics.MQTT_CONNECTED.set(1)
        return await connection.until_lost()

    async def _subscribe(self, connection: Connection) -> None:
        """The session outlasts a change of settings, and a filter left in it could bring each message twice."""
        filters = self._settings.mqtt_topics
        stale = [text for text in await self._session.add_filters(filters) if text not in filters]
        for text, granted in (await connection.subscribe(filters)).items():
            if granted.is_failure:
                log.warning(
                    "%s refused the filter %s (%s): check its access rules", self._broker, quoted(text), granted
                )
            elif not granted.value:
                log.warning("%s gives %s only at QoS 0, so a restart loses messages", self._broker, quoted(text))
        if stale:
            await connection.unsubscribe(stale)
            await self._session.remove_filters(stale)

    async def _disconnect(self) -> None:
        metrics.MQTT_CONNECTED.set(0)
        if self._connection:
            await self._connection.close()
            self._connection = None
