"""What every worker must know of the session that the MQTT broker keeps for this store."""

import secrets
from collections.abc import Sequence

from service.store.client import Mode, RedisClient
from service.store.keys import FEED_SLOT, MQTT_CLIENT_ID, MQTT_FILTERS


class MqttSession:
    def __init__(self, client: RedisClient) -> None:
        self._client = client

    async def client_id(self) -> str:
        """Made up once for each store, so that two installations can share a broker. All brokers take 23 characters."""
        new = f"shiftwatch{secrets.token_hex(6)}"
        old = await self._client.call(FEED_SLOT, "SET", MQTT_CLIENT_ID, new, "NX", "GET", mode=Mode.WRITE)
        return old.decode() if old else new

    async def add_filters(self, filters: Sequence[str]) -> list[str]:
        """Note filters before subscribing to them, and give all that the session may have."""
        await self._client.call(FEED_SLOT, "SADD", MQTT_FILTERS, *filters, mode=Mode.WRITE)
        return [text.decode() for text in await self._client.call(FEED_SLOT, "SMEMBERS", MQTT_FILTERS)]

    async def remove_filters(self, filters: Sequence[str]) -> None:
        await self._client.call(FEED_SLOT, "SREM", MQTT_FILTERS, *filters, mode=Mode.WRITE)
