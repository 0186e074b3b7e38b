"""How far a receiver has come in the feed."""

import time

from service.store.alarms import Cursor
from service.store.client import Mode, RedisClient, Script
from service.store.keys import FEED_MARKS, FEED_SLOT

_CURSOR = Script("delivery_cursor", flags="allow-oom")
_CLOCK_READINGS = 3


class DeliveryCursor:
    def __init__(self, client: RedisClient, key: bytes) -> None:
        self._client = client
        self._keys = key, FEED_MARKS
        self._started = time.monotonic()
        self._saved: Cursor | None = None

    async def load(self) -> Cursor:
        """A new receiver starts from when this worker did: with none of the past, and with all that came since."""
        return await self._run("", max([await self._start_time() for _ in range(_CLOCK_READINGS)]))

    async def save(self, cursor: Cursor) -> None:
        if cursor != self._saved:
            await self._run(str(cursor), 0)

    async def _start_time(self) -> int:
        """In milliseconds, by Redis's clock. A slow reply makes it too early, and nothing makes it too late."""
        seconds, microseconds = await self._client.call(FEED_SLOT, "TIME")
        return int(1000 * (int(seconds) + int(microseconds) / 1e6 - (time.monotonic() - self._started))) - 1

    async def _run(self, cursor: str, start: int) -> Cursor:
        self._saved = Cursor.of(await self._client.run(FEED_SLOT, _CURSOR, self._keys, (cursor, start), Mode.WRITE))
        return self._saved
