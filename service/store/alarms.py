"""The stored alarm feed, and the way into it from the partitions' outboxes."""

import re
from typing import Any, NamedTuple

from service.problems import Problem, quoted
from service.store.keys import FEED, FEED_KEYS, FEED_SLOT, Partition
from service.store.link import Link, Mode, Script, for_lua

_PUBLISH = Script("sets", "feed", "publish", flags="allow-oom")  # it moves data, and adds little
_READ = Script("read_feed", flags="no-writes")
_NOTES_A_CALL = 20
_BLOCK_MILLISECONDS = 2000  # well within the link's timeout

CURSOR_PATTERN = r"^[0-9]{1,14}(-[0-9]{1,7})?$"


class Cursor(NamedTuple):
    """A place in the feed: the id of a Redis Stream entry."""

    time: int
    sequence: int = 0

    def __str__(self) -> str:
        return f"{self.time}-{self.sequence}"

    @staticmethod
    def of(entry_id: bytes) -> "Cursor":
        return Cursor(*map(int, entry_id.split(b"-")))

    @staticmethod
    def parse(text: str) -> "Cursor":
        if not re.fullmatch(CURSOR_PATTERN, text):
            raise Problem("invalid_cursor", f"after: {quoted(text)} is no cursor; pass one that the feed gave, or 0")
        return Cursor.of(text.encode())


OLDEST = Cursor(0)


class Entry(NamedTuple):
    cursor: Cursor
    stream: str
    time: int
    previous: Cursor
    """The entry that came before it when it was added."""
    alarm: bytes
    """Its JSON."""

    @staticmethod
    def from_reply(reply: list[Any]) -> "Entry":
        entry_id, (_, stream, _, time, _, previous, _, alarm) = reply
        return Entry(Cursor.of(entry_id), stream.decode(), int(time), Cursor.of(previous), alarm)


class FeedPage(NamedTuple):
    entries: list[Entry]
    through: Cursor
    """Every wanted entry up to here that still exists is in `entries`."""
    newest: Cursor
    removed: Cursor
    """The newest entry that retention has removed."""


class Alarms:
    """The feed keeps the newest `most` alarms, none older than `longest_milliseconds` (0 for any age)."""

    def __init__(self, link: Link, most: int, longest_milliseconds: int) -> None:
        self._link = link
        keys = dict(zip(("alarms", "index", "marks"), FEED_KEYS, strict=True))
        self.feed = {**keys, "most": most, "longest": longest_milliseconds}
        """As `feed.lua` takes it."""

    async def waiting(self, partition: Partition) -> list[Any]:
        """The oldest notes in an outbox."""
        span = "-", "+", "COUNT", _NOTES_A_CALL
        mode = Mode.TOGETHER | Mode.SETTLED
        notes: list[Any] = await self._link.call(partition.slot, "XRANGE", partition.outbox, *span, mode=mode)
        return notes

    async def publish(self, partition: Partition, notes: list[Any]) -> tuple[Cursor, bool]:
        """Put notes into the feed and apply retention. Returns how far that got, and whether to go on at once."""
        arguments = [for_lua((self.feed, partition.number, notes))]
        mark, unfinished = await self._link.run(FEED_SLOT, _PUBLISH, FEED_KEYS, arguments, Mode.WRITE)
        return Cursor.of(mark), bool(unfinished) or len(notes) == _NOTES_A_CALL

    async def clear(self, partition: Partition, mark: Cursor) -> None:
        """Drop the notes up to `mark` from an outbox."""
        first_kept = str(Cursor(mark.time, mark.sequence + 1))
        await self._link.call(partition.slot, "XTRIM", partition.outbox, "MINID", first_kept)

    async def page(self, after: Cursor, most: int, stream: str | None = None) -> FeedPage:
        entries, newest, removed = await self._read("after", after, most, stream)
        through = entries[-1].cursor if entries and len(entries) == most else newest
        return FeedPage(entries, through, newest, removed)

    async def page_back(self, before: Cursor, most: int, stream: str | None) -> tuple[list[Entry], Cursor]:
        """The entries before a cursor, newest first, and the newest entry that retention has removed."""
        entries, _, removed = await self._read("before", before, most, stream)
        return entries, removed

    async def _read(self, side: str, at: Cursor, most: int, stream: str | None) -> tuple[list[Entry], Cursor, Cursor]:
        arguments = [side, str(at), f"{at.time:014}-{at.sequence:07}", str(most), *([stream] if stream else [])]
        newest, removed, replies = await self._link.run(FEED_SLOT, _READ, FEED_KEYS, arguments, Mode.SETTLED)
        return [Entry.from_reply(reply) for reply in replies], Cursor.of(newest), Cursor.of(removed)

    async def newest(self) -> Cursor:
        return (await self.page(OLDEST, 0)).newest

    async def wait(self, after: Cursor, most: int) -> list[Entry]:
        """The entries after a cursor as soon as there are any, or none after a short while."""
        options = "COUNT", most, "BLOCK", _BLOCK_MILLISECONDS
        reply = await self._link.call(
            FEED_SLOT, "XREAD", *options, "STREAMS", FEED, str(after), mode=Mode.SETTLED | Mode.HASTY
        )
        return [Entry.from_reply(entry) for entry in reply[0][1]] if reply else []
