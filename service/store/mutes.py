"""Mutes: times during which nobody is told about some streams."""

from collections.abc import Iterable
from functools import lru_cache

import msgspec

from service.core.patterns import NamePatterns
from service.core.times import SECOND, now
from service.store.client import Mode, RedisClient, Script
from service.store.keys import FEED_SLOT, MUTES

_PUT = Script("mute", flags="allow-oom")  # a mute is most wanted when things go wrong
_REMEMBERED = 7 * 86_400 * SECOND
"""After its end, so that an alarm whose delivery is late is still known to have been muted."""


class Mute(msgspec.Struct, frozen=True):
    id: str
    streams: tuple[str, ...]
    start: int
    end: int
    note: str | None = None
    prefix: str = ""
    """That of the key which made it. A `*` in it is no wildcard."""

    def stored(self) -> bytes:
        return msgspec.json.encode(self)


@lru_cache(maxsize=4096)
def _parsed(stored: bytes) -> tuple[Mute, NamePatterns]:
    mute = msgspec.json.decode(stored, type=Mute)
    return mute, NamePatterns(mute.streams, mute.prefix)


class MuteSet:
    """The mutes as they were read, with those that have ended lately."""

    def __init__(self, stored: Iterable[bytes] = ()) -> None:
        self._mutes = list(map(_parsed, stored))

    def covers(self, stream: str, at: int | None = None) -> bool:
        at = now() if at is None else at
        return any(mute.start <= at < mute.end and names.match(stream) for mute, names in self._mutes)

    def all(self) -> list[Mute]:
        return [mute for mute, _ in self._mutes]

    def unexpired(self) -> list[Mute]:
        """Those in force or yet to come, by their ends."""
        moment = now()
        return [mute for mute in self.all() if mute.end > moment]


class Mutes:
    def __init__(self, client: RedisClient) -> None:
        self._client = client

    async def read(self) -> MuteSet:
        return MuteSet(await self._client.call(FEED_SLOT, "ZRANGE", MUTES, 0, -1))

    async def add(self, mute: Mute) -> None:
        await self._put(mute, b"")

    async def end(self, mute: Mute) -> None:
        """End it now, or before it has begun."""
        await self._put(msgspec.structs.replace(mute, end=now() // 1000 * 1000), mute.stored())

    async def _put(self, mute: Mute, replaced: bytes) -> None:
        arguments = mute.end // 1000, mute.stored(), replaced, (now() - _REMEMBERED) // 1000
        await self._client.run(FEED_SLOT, _PUT, [MUTES], arguments, Mode.WRITE)
