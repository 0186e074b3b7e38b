"""What a receiver has been told, such as the alerts that are firing at it: a hash in the feed's slot."""

from collections.abc import AsyncIterator, Sequence

from service.store.client import Mode, RedisClient, Script
from service.store.keys import FEED_SLOT

_UPDATE = Script("delivery_state", flags="allow-oom")  # alerts must go out while Redis is full
_PAGE = 500


class DeliveryState:
    def __init__(self, client: RedisClient, key: bytes) -> None:
        self._client = client
        self._key = key

    async def update(self, items: Sequence[tuple[bytes, bytes | None]]) -> None:
        """In order, keep each item under its identity. None forgets it."""
        for start in range(0, len(items), _PAGE):
            arguments = [part for identity, item in items[start : start + _PAGE] for part in (identity, item or b"")]
            await self._client.run(FEED_SLOT, _UPDATE, [self._key], arguments, Mode.WRITE)

    async def pages(self, size: int = _PAGE) -> AsyncIterator[dict[bytes, bytes]]:
        """All of them by identity, about `size` at a time."""
        cursor = None
        while cursor != b"0":
            cursor, fields = await self._client.call(FEED_SLOT, "HSCAN", self._key, cursor or 0, "COUNT", size)
            if fields:
                yield dict(zip(fields[::2], fields[1::2], strict=True))
