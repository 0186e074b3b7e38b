"""Incidents, as they are listed.

A stream's record holds its open incident, and each change to it is an entry of the feed. `incidents.lua` keeps the
latest entry of each incident beside the feed, with the indexes that this module reads.
"""

import asyncio
import struct
from base64 import b32hexencode
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, Literal

import msgspec

from service.core.patterns import NamePatterns
from service.core.times import EARLIEST, LATEST
from service.store.alarms import with_type
from service.store.client import Mode, RedisClient
from service.store.keys import FEED_SLOT, INCIDENTS, INCIDENTS_BY_STREAM, OPEN_INCIDENTS, RESOLVED_INCIDENTS

State = Literal["open", "resolved"]
Resolution = Literal["returned", "accepted", "false_alarm", "settled"]

ID_LENGTH = 32
_PAGE = 500
_BY_STATE = {"open": OPEN_INCIDENTS, "resolved": RESOLVED_INCIDENTS}


class Incident(msgspec.Struct, frozen=True, kw_only=True, gc=False):
    """As the API gives it, but that `muted` is stored as false. `incidents.lua` relies on the first two fields."""

    id: str
    state: State = "open"
    stream: str
    title: str | None
    unit: str | None
    summary: str
    aspect: str
    direction: str
    before: float | None
    after: float | None
    began: str
    opened: str
    alarms: tuple[str, ...]
    acknowledged: str | None = None
    muted: bool = False
    resolved: str | None = None
    resolution: Resolution | None = None
    note: str | None = None
    backfill: bool = False
    labels: dict[str, str] = {}
    group: str | msgspec.UnsetType = msgspec.UNSET
    """This and the next three are only in a group's incident."""
    members: tuple[dict[str, Any], ...] | msgspec.UnsetType = msgspec.UNSET
    streams: tuple[str, ...] | msgspec.UnsetType = msgspec.UNSET
    member_incidents: tuple[str, ...] | msgspec.UnsetType = msgspec.UNSET

    @staticmethod
    def of(entry: bytes) -> "Incident":
        return _DECODER.decode(entry)

    def entry(self) -> bytes:
        """As the feed holds it."""
        return with_type("incident", msgspec.json.encode(self))

    @property
    def is_history(self) -> bool:
        """Whether it began and ended within backfilled points. Such an incident is not listed."""
        return self.backfill and self.resolution in ("returned", "settled")


_DECODER = msgspec.json.Decoder(Incident)


def incident_id(opened: int, index: int = 0, alarm_id: str = "") -> str:
    """From the first alarm. Ids sort by its time, and then by its index."""
    packed = struct.pack(">QI8s", opened - EARLIEST, index % 2**32, bytes.fromhex(alarm_id))
    return b32hexencode(packed).decode().lower()


def index_commands(incident: Incident) -> Iterator[Sequence[Any]]:
    """What lists an incident that is not listed yet."""
    yield "HSET", INCIDENTS, incident.id, incident.entry()
    yield "ZADD", _BY_STATE[incident.state], "0", incident.id + incident.stream
    yield "ZADD", INCIDENTS_BY_STREAM, "0", f"{incident.stream}\0{incident.id}"


class Incidents:
    def __init__(self, client: RedisClient) -> None:
        self._client = client

    async def get(self, incident: str) -> Incident | None:
        return (await self.get_many([incident]))[0]

    async def get_many(self, ids: Sequence[str]) -> list[Incident | None]:
        found: list[Incident | None] = []
        for start in range(0, len(ids), _PAGE):
            entries = await self._read("HMGET", INCIDENTS, *ids[start : start + _PAGE])
            found += [Incident.of(entry) if entry else None for entry in entries]
        return found

    async def count_open(self) -> int:
        return int(await self._client.call(FEED_SLOT, "ZCARD", OPEN_INCIDENTS))

    async def open_streams(self) -> list[str]:
        return [member[ID_LENGTH:].decode() for member in await self._read("ZRANGE", OPEN_INCIDENTS, 0, -1)]

    async def search(
        self,
        streams: NamePatterns,
        state: State | None = None,
        limit: int = 1000,
        span: range = range(EARLIEST, LATEST + 1),
        before: str | None = None,
    ) -> list[Incident]:
        """The newest incidents that were opened within `span`, and whose ids sort below `before`."""
        low, high = (incident_id(min(max(time, EARLIEST), LATEST + 1)) for time in (span.start, span.stop))
        high = min(high, before or high)
        found: list[Incident] = []
        while wanted := limit - len(found):
            if state != "open" and not streams.prefixes:
                searches = [self._of_stream(name, low, high, wanted) for name in streams.names]
            else:
                keys = [_BY_STATE[state]] if state else _BY_STATE.values()  # the open first, so none slips between
                searches = [self._in_state(key, streams, low, high, wanted) for key in keys]
            ids = sorted(set(chain(*await asyncio.gather(*searches))), reverse=True)[:wanted]
            found += [each for each in await self.get_many(ids) if each and state in (None, each.state)]
            if len(ids) < wanted:
                break
            high = ids[-1]
        return found

    async def _of_stream(self, name: str, low: str, high: str, most: int) -> list[str]:
        members = await self._newest(INCIDENTS_BY_STREAM, f"{name}\0{low}", f"{name}\0{high}", most)
        return [member[-ID_LENGTH:] for member in members]

    async def _in_state(self, key: bytes, streams: NamePatterns, low: str, high: str, most: int) -> list[str]:
        ids: list[str] = []
        size = min(most, _PAGE) if streams.everything else _PAGE
        while len(ids) < most:
            members = await self._newest(key, low, high, size)
            ids += [member[:ID_LENGTH] for member in members if streams.match(member[ID_LENGTH:])]
            if len(members) < size:
                break
            high = members[-1]
        return ids

    async def _newest(self, key: bytes, low: str, high: str, most: int) -> list[str]:
        members = await self._read("ZREVRANGEBYLEX", key, f"({high}", f"[{low}", "LIMIT", 0, most)
        return [member.decode() for member in members]

    async def _read(self, *command: Any) -> Any:
        return await self._client.call(FEED_SLOT, *command, mode=Mode.PIPELINED | Mode.REPLICATED)
