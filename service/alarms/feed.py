"""The alarm feed, for every consumer of alarms.

A process has one reader, which keeps the newest entries in memory. A subscriber is only a cursor: it takes entries from
that window when it can and from Redis when it has fallen behind, so a slow one holds no memory and delays nobody.
"""

import asyncio
from bisect import bisect_right
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress
from typing import NamedTuple

from service.core.patterns import NamePatterns
from service.core.problems import Problem
from service.store.alarms import OLDEST, Alarms, Cursor, Entry
from service.store.feed_pages import PAGE, pages

_WINDOW = 2000
_RETRY_SECONDS = 0.2


class FeedBatch(NamedTuple):
    """Wanted entries, and the cursor that follows them. After a `gap`, some before these are gone for good."""

    entries: list[Entry]
    cursor: Cursor
    gap: bool = False


class Filter(NamedTuple):
    """What a reader wants: the entries of these streams and types, whose times are in `span`."""

    streams: NamePatterns
    types: frozenset[str] = frozenset({"alarm"})
    span: range = range(-(2**63), 2**63)
    backfill: bool = True

    def apply(self, entries: list[Entry]) -> list[Entry]:
        """To entries of the wanted streams, which the store's index picks."""
        wanted = [entry for entry in entries if entry.type in self.types and entry.time in self.span]
        return wanted if self.backfill else [entry for entry in wanted if not entry.backfill]


class Feed:
    def __init__(self, alarms: Alarms) -> None:
        self._alarms = alarms
        self._window: list[Entry] = []
        self._floor: Cursor | None = None
        """The window holds every entry after this, up to the last that the reader has seen."""
        self._changed = asyncio.Event()
        self.closed = False

    async def read_forever(self) -> None:
        while True:
            try:
                if self._floor is None:
                    self._floor = await self._alarms.newest()
                    self._wake()
                self._extend(await self._alarms.wait(self._tip(self._floor), PAGE))
            except Problem:
                self._floor, self._window = None, []  # Redis may come back without its newest entries
                await asyncio.sleep(_RETRY_SECONDS)

    def close(self) -> None:
        """End every subscription."""
        self.closed = True
        self._wake()

    async def start(self, after: str | None) -> FeedBatch:
        """Where a subscriber starts: after its cursor, or else at the newest entry."""
        wanted = None if after is None else Cursor.parse(after)
        newest = await self._alarms.newest()
        gap = wanted is not None and wanted > newest  # Redis has lost entries
        return FeedBatch([], min(wanted or newest, newest), gap)

    async def follow(self, cursor: Cursor, wanted: Filter) -> AsyncGenerator[FeedBatch]:
        """Every wanted entry after `cursor`, once and in order, until the feed closes. An idle one gets empty steps."""
        while not self.closed:
            if self._floor is not None and cursor >= self._floor:
                if cursor >= self._tip(self._floor):
                    await self._changed.wait()
                step = self._from_window(cursor, wanted)
                cursor = step.cursor
                yield step
                continue
            before = cursor
            with suppress(Problem):
                async with aclosing(self._from_store(cursor, await self._alarms.newest(), wanted)) as steps:
                    async for step in steps:
                        cursor = step.cursor
                        yield step
                        if self.closed:
                            return
            if cursor == before:
                await asyncio.sleep(_RETRY_SECONDS)
                yield FeedBatch([], cursor)

    async def search(self, after: Cursor, wanted: Filter, limit: int) -> FeedBatch:
        """The first `limit` wanted entries after a cursor."""
        found: list[Entry] = []
        newest = await self._alarms.newest()
        gap, cursor = after > newest, min(after, newest)  # as in `start`
        async with aclosing(self._from_store(after, newest, wanted, limit)) as steps:
            async for step in steps:
                found += step.entries
                gap, cursor = gap or step.gap, step.cursor
                if len(found) >= limit:
                    return FeedBatch(found[:limit], found[limit - 1].cursor, gap)
        return FeedBatch(found, cursor, gap)

    async def search_back(self, after: Cursor, wanted: Filter, limit: int) -> FeedBatch:
        """The last `limit` such entries, oldest first. The cursor is the feed's newest, to follow on from."""
        found: list[Entry] = []
        newest = await self._alarms.newest()
        gap = after > newest
        async with aclosing(pages(self._alarms, wanted.streams, after, newest, -1, limit)) as each:
            async for page in each:
                found += wanted.apply(page.entries)
                if len(found) >= limit:
                    return FeedBatch(found[:limit][::-1], newest)
                gap = OLDEST < after < page.removed
        return FeedBatch(found[::-1], newest, gap)

    async def _from_store(
        self, cursor: Cursor, newest: Cursor, wanted: Filter, size: int = PAGE
    ) -> AsyncGenerator[FeedBatch]:
        async with aclosing(pages(self._alarms, wanted.streams, cursor, newest, 1, size)) as each:
            async for page in each:
                yield FeedBatch(wanted.apply(page.entries), page.through, OLDEST < cursor < page.removed)
                cursor = page.through

    def _from_window(self, cursor: Cursor, wanted: Filter) -> FeedBatch:
        if self._floor is None or cursor < self._floor:  # the window has moved on meanwhile
            return FeedBatch([], cursor)
        start = bisect_right(self._window, cursor, key=lambda entry: entry.cursor)
        entries = self._window[start : start + PAGE]
        found = wanted.apply([entry for entry in entries if wanted.streams.match(entry.stream)])
        return FeedBatch(found, entries[-1].cursor if entries else cursor)

    def _tip(self, floor: Cursor) -> Cursor:
        return self._window[-1].cursor if self._window else floor

    def _extend(self, entries: list[Entry]) -> None:
        for entry in entries:
            if self._floor is None or entry.previous != self._tip(self._floor):  # some went before they were read
                self._floor, self._window = entry.previous, []
            self._window.append(entry)
        if len(self._window) > 2 * _WINDOW:
            self._floor, self._window = self._window[-_WINDOW - 1].cursor, self._window[-_WINDOW:]
        self._wake()

    def _wake(self) -> None:
        self._changed.set()  # which releases those who wait now
        self._changed.clear()
