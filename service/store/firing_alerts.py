"""The alerts that are firing at a webhook: a hash beside its cursor."""

from collections.abc import AsyncIterator, Sequence

from service.store.client import Mode, RedisClient, Script
from service.store.keys import FEED_SLOT, webhook_key

_UPDATE = Script("firing_alerts", flags="allow-oom")  # alerts must go out while Redis is full


class FiringAlerts:
    def __init__(self, client: RedisClient, name: str) -> None:
        self._client = client
        self._key = webhook_key(name) + b":firing"  # no webhook's name has a colon

    async def update(self, alerts: Sequence[tuple[bytes, bytes | None]]) -> None:
        """In order, keep each alert under its identity. None forgets it."""
        if arguments := [part for identity, alert in alerts for part in (identity, alert or b"")]:
            await self._client.run(FEED_SLOT, _UPDATE, [self._key], arguments, Mode.WRITE)

    async def pages(self, size: int) -> AsyncIterator[list[bytes]]:
        """All of them, about `size` at a time."""
        cursor = None
        while cursor != b"0":
            cursor, fields = await self._client.call(FEED_SLOT, "HSCAN", self._key, cursor or 0, "COUNT", size)
            if fields:
                yield fields[1::2]
