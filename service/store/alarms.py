"""The stored alarm feed, and the way into it from the partitions' outboxes."""

import heapq
import re
from collections.abc import AsyncIterator, Iterable, Sequence
from typing import Any, Literal, NamedTuple

from service.core.problems import Problem, quoted
from service.store.client import Mode, RedisClient, Script, for_lua
from service.store.keys import FEED, FEED_KEYS, FEED_SLOT, PUBLISH_KEYS, Partition

_PUBLISH = Script("sets", "incidents", "feed", "publish", flags="allow-oom")  # it moves data, and adds little
_READ = Script("read_feed", flags="no-writes")
_MERGE = Script("merge_feed", flags="no-writes")
_NAMES = Script("feed_names", flags="no-writes")
_ENTRIES_PER_CALL = 20
_STREAM_PAGE = 500
_TYPED = b'{"type":"'
_BLOCK_MILLISECONDS = 2000  # well within the client's timeout

Direction = Literal[1, -1]
"""Towards newer entries, or towards older ones."""


class Cursor(NamedTuple):
    """A place in the feed: the id of a Redis Stream entry."""

    time: int
    sequence: int = 0

    def __str__(self) -> str:
        return f"{self.time}-{self.sequence}"

    @property
    def following(self) -> "Cursor":
        """The least cursor after this one."""
        return Cursor(self.time, self.sequence + 1)

    @staticmethod
    def of(entry_id: bytes) -> "Cursor":
        return Cursor(*map(int, entry_id.split(b"-")))

    @staticmethod
    def parse(text: str) -> "Cursor":
        if not re.fullmatch(r"[0-9]{1,14}(-[0-9]{1,7})?", text):
            raise Problem("invalid_cursor", f"after: {quoted(text)} is no cursor; pass one that the feed gave, or 0")
        return Cursor.of(text.encode())


OLDEST = Cursor(0)
_NEVER = Cursor(10**14 - 1, 10**7 - 1)


def with_type(kind: str, json: bytes) -> bytes:
    """An entry as it is stored: its JSON, which starts with its type unless it is an alarm."""
    return json if kind == "alarm" else b'%b%b",%b' % (_TYPED, kind.encode(), json[1:])


def type_of(stored: bytes) -> str:
    return stored[len(_TYPED) : stored.index(b'",')].decode() if stored.startswith(_TYPED) else "alarm"


def without_type(stored: bytes) -> bytes:
    return b"{" + stored.partition(b",")[2] if stored.startswith(_TYPED) else stored


class Entry(NamedTuple):
    cursor: Cursor
    stream: str
    time: int
    previous: Cursor
    """The entry that came before it when it was added."""
    alarm: bytes
    """Its JSON, as `with_type` gives it."""

    @property
    def type(self) -> str:
        return type_of(self.alarm)

    @property
    def backfill(self) -> bool:
        return b'"backfill":true' in self.alarm  # in a text, the quotes would be escaped

    @staticmethod
    def from_reply(reply: list[Any]) -> "Entry":
        entry_id, (_, stream, _, time, _, previous, _, alarm) = reply
        return Entry(Cursor.of(entry_id), stream.decode(), int(time), Cursor.of(previous), alarm)


class FeedPage(NamedTuple):
    entries: list[Entry]
    through: Cursor
    """Every wanted entry as far as here that still exists is in `entries`."""
    newest: Cursor
    removed: Cursor
    """The newest entry that retention has removed."""


class Merge:
    """How far a merge of some streams' entries between two cursors has come, as `merge_feed.lua` takes it."""

    def __init__(self, streams: Iterable[str], start: Cursor, stop: Cursor, direction: Direction) -> None:
        self.direction = direction
        self.start, self.stop = ([direction * part for part in cursor] for cursor in (start, stop))
        self.heads: list[list[Any]] = sorted([*self.start, stream.encode()] for stream in streams)
        """A heap, with the next entry of each stream that may have one."""
        self.through = start
        self.end = Cursor(stop.time, stop.sequence - 1) if direction == 1 else stop


def index_ranges(prefixes: Iterable[str]) -> list[bytes]:
    """The two bounds in the index of the names with each prefix."""
    return [bound for prefix in map(str.encode, prefixes) for bound in (b"[" + prefix, b"(" + prefix + b"\xff")]


class Alarms:
    """The feed keeps the newest `most` alarms, none older than `longest_milliseconds` (0 for any age)."""

    def __init__(self, client: RedisClient, most: int = 2**53, longest_milliseconds: int = 0) -> None:
        self._client = client
        names = "alarms", "index", "marks", "incidents", "open", "resolved", "incidents_by_stream"
        keys = dict(zip(names, PUBLISH_KEYS, strict=True))
        self.feed = {**keys, "most": most, "longest": longest_milliseconds}
        """As `feed.lua` takes it."""

    async def drain_outbox(self, partition: Partition, through: Cursor = _NEVER) -> None:
        """Move an outbox's entries to the feed: all, or at least those up to an id."""
        if (mark := await self.publish_outbox(partition, through)) != OLDEST:
            await self.trim_outbox(partition, mark)

    async def publish_outbox(self, partition: Partition, through: Cursor = _NEVER) -> Cursor:
        """The same, but the last entries stay in the outbox, for the caller to trim up to the mark returned."""
        read = "XRANGE", partition.outbox, "-", "+", "COUNT", _ENTRIES_PER_CALL
        mark, mode = OLDEST, Mode.PIPELINED | Mode.REPLICATED
        while mark < through and (entries := await self._client.call(partition.slot, *read, mode=mode)):
            mark, more = await self.publish(partition, entries)
            if not more:
                return mark
            await self.trim_outbox(partition, mark)
        return OLDEST

    async def publish(self, partition: Partition, entries: list[Any]) -> tuple[Cursor, bool]:
        """Put outbox entries into the feed and apply retention. Returns how far that got, and whether more is left."""
        arguments = [for_lua((self.feed, partition.number, entries))]
        mark, unfinished = await self._client.run(FEED_SLOT, _PUBLISH, PUBLISH_KEYS, arguments, Mode.WRITE)
        return Cursor.of(mark), bool(unfinished) or len(entries) == _ENTRIES_PER_CALL

    async def trim_outbox(self, partition: Partition, mark: Cursor) -> None:
        """Drop the entries up to `mark` from an outbox."""
        await self._client.call(partition.slot, "XTRIM", partition.outbox, "MINID", str(mark.following))

    async def of_stream(self, name: str, direction: Direction) -> AsyncIterator[Entry]:
        """All of one stream's entries, from the oldest or from the newest."""
        start, stop = (OLDEST, _NEVER)[::direction]
        merge = Merge([name], start, stop, direction)
        while merge.heads:
            for entry in (await self.merge(merge, _STREAM_PAGE)).entries:
                yield entry

    async def scan(self, at: Cursor, most: int, direction: Direction = 1) -> FeedPage:
        """The entries next to a cursor, nearest first."""
        arguments = direction, str(at), most
        newest, removed, replies = await self._client.run(FEED_SLOT, _READ, FEED_KEYS, arguments, Mode.REPLICATED)
        entries, end = list(map(Entry.from_reply, replies)), Cursor.of(newest) if direction == 1 else OLDEST
        through = entries[-1].cursor if entries and len(entries) == most else end
        return FeedPage(entries, through, Cursor.of(newest), Cursor.of(removed))

    async def merge(self, merge: Merge, most: int) -> FeedPage:
        """Take `most` heads off a merge. No head beyond the least `most` can be reached, so only those are sent."""
        heads = [heapq.heappop(merge.heads) for _ in range(min(most, len(merge.heads)))]
        arguments = [for_lua((merge.direction, merge.start, merge.stop, most, heads))]
        reply = await self._client.run(FEED_SLOT, _MERGE, FEED_KEYS, arguments, Mode.REPLICATED)
        newest, removed, replies, heads = reply
        for head in heads:
            heapq.heappush(merge.heads, head)
        entries = list(map(Entry.from_reply, replies))
        merge.through = merge.end if not merge.heads else entries[-1].cursor if entries else merge.through
        return FeedPage(entries, merge.through, Cursor.of(newest), Cursor.of(removed))

    async def names(self, ranges: Sequence[bytes], most: int) -> tuple[list[str], list[bytes]]:
        """Up to `most` names that have entries within `index_ranges`, and the ranges that are left to search."""
        near, far = ranges[: 2 * most], ranges[2 * most :]
        names, left = await self._client.run(FEED_SLOT, _NAMES, FEED_KEYS, [most, *near], Mode.DEDICATED)
        return [name.decode() for name in names], [*left, *far]

    async def newest(self) -> Cursor:
        return (await self.scan(OLDEST, 0)).newest

    async def wait(self, after: Cursor, most: int) -> list[Entry]:
        """The entries after a cursor as soon as there are any, or none after a short while."""
        read = "XREAD", "COUNT", most, "BLOCK", _BLOCK_MILLISECONDS, "STREAMS", FEED, str(after)
        reply = await self._client.call(FEED_SLOT, *read, mode=Mode.REPLICATED | Mode.NO_RETRY)
        return [Entry.from_reply(entry) for entry in reply[0][1]] if reply else []
