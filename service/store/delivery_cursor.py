"""How far a receiver has come in the feed."""

import time

from service.store.alarms import Cursor
from service.store.client import Mode, RedisClient, Script
from service.store.keys import FEED_MARKS, FEED_SLOT

_CURSOR = Script("delivery_cursor", flags="allow-oom")


class DeliveryCursor:
    def __init__(self, client: RedisClient, key: bytes) -> None:
        self._client = client
        self._keys = key, FEED_MARKS
        self._started = time.monotonic()
        self._saved: Cursor | None = None

    async def load(self) -> Cursor:
        """A new receiver starts from when this worker did: with none of the past, and with all that came since."""
        return await self._run("")

    async def save(self, cursor: Cursor) -> None:
        if cursor != self._saved:
            await self._run(str(cursor))

    async def _run(self, cursor: str) -> Cursor:
        arguments = cursor, round(1000 * (time.monotonic() - self._started))
        self._saved = Cursor.of(await self._client.run(FEED_SLOT, _CURSOR, self._keys, arguments, Mode.WRITE))
        return self._saved
