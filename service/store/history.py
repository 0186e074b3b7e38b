"""Reading a stream's stored points. A range touches only its own chunks."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from typing import NamedTuple

from detectors.arrays import Ints
from detectors.durations import microseconds
from service.config.stream import StreamSettings, stored_settings
from service.core.inputs import Input
from service.core.points import NO_POINTS, Points
from service.store.chunks import BEGINNING, END, TAIL_POINTS, Position, Run, Summary, unseal
from service.store.client import Mode, RedisClient, Script
from service.store.keys import partition_of
from service.store.log import Logs, Stale
from service.store.records import Record, add_logged
from service.store.streams import UnknownStream

_PAGE = Script("log", "record", "history", flags="no-writes")
_CHUNKS_PER_PAGE = 64
_SUMMARIES_PER_PAGE = 10_000
_SUMMARIES_PER_STEP = 16
_LEAD_IN_POINTS = 100
"""The least that an input is shown of what comes before a range."""


class Page(NamedTuple):
    record: Record
    summaries: list[Summary]
    chunks: list[bytes]


class RetainedRange(NamedTuple):
    """What retention leaves of a stream: where it starts, and how many points it has."""

    start: Position
    size: int


def expiry(record: Record) -> tuple[int, int]:
    """Retention lets go of the points before a time, and of a number of the oldest."""
    retention, newest = stored_settings(record.settings).retention, record.newest()
    if isinstance(retention, str) and newest:
        return newest[0] - microseconds(retention), 0
    return BEGINNING.time, max(0, record.size - retention) if isinstance(retention, int) else 0


class History:
    def __init__(self, client: RedisClient, logs: Logs) -> None:
        self._client, self._logs = client, logs

    async def kept(self, name: str, record: Record) -> RetainedRange:
        """Expired points are freed a whole chunk at a time, and hidden from readers until then."""
        if expiry(record) == (BEGINNING.time, 0):
            return RetainedRange(BEGINNING, record.size)
        left = None
        async for present, run in self._runs(name, BEGINNING, END, 2):
            if left is None:
                (cutoff, surplus), left = expiry(present), present.size
            expired = min(run.points.size, max(surplus, run.count_before(Position(cutoff))))
            surplus, left = surplus - expired, left - expired
            if expired < run.points.size:
                return RetainedRange(run.position(expired), left)
        return RetainedRange(END, 0)

    async def start_of(self, name: str, wanted: Position) -> Position:
        """Where a reading that asks for `wanted` starts."""
        record = (await self._page(name, BEGINNING, END, 0)).record
        return max(wanted, (await self.kept(name, record)).start)

    async def runs(self, name: str, start: Position, end: Position) -> AsyncIterator[Run]:
        """The stored points from `start` until `end`, in order. Writers may go on meanwhile."""
        async for _, run in self._runs(name, start, end, _CHUNKS_PER_PAGE):
            yield run

    async def read(self, name: str, start: Position, end: Position, limit: int) -> tuple[Points, Position | None]:
        """At most `limit` of the kept points, and the position of the next, if there is one."""
        parts = []
        chunks_a_page = min(_CHUNKS_PER_PAGE, limit // 1024 + 3)
        async for _, run in self._runs(name, await self.start_of(name, start), end, chunks_a_page):
            parts.append(run.points.take(slice(limit)))
            if run.points.size > limit:
                return Points.join(parts), run.position(limit)
            limit -= run.points.size
        return Points.join(parts), None

    async def input_at(self, name: str, start: Position, settings: StreamSettings | None = None) -> Input:
        """What turns a stream's points from `start` on into what detectors see, under its own settings or these."""
        record = (await self._page(name, BEGINNING, END, 0)).record
        settings = settings or stored_settings(record.settings)
        watched, before = settings.new_input(), NO_POINTS
        first = END if settings.input == "value" else (await self.kept(name, record)).start
        while start > first and before.size < _LEAD_IN_POINTS:
            record, summaries, chunks = await self._page(name, start.just_before(), END, 1, bodies=True)
            runs = [run.between(first, start) for run in (*map(unseal, summaries, chunks), record.tail_run())]
            before = Points.join([*(run.points for run in runs), before])
            start = next((run.position(0) for run in runs if run.points.size), first)
        watched.of(before)
        return watched

    async def summaries(self, name: str, start: Position, end: Position) -> list[Summary]:
        """The index, from the chunk that may hold `start` until `end`."""
        found: list[Summary] = []
        while True:
            page = await self._page(name, start, end, _SUMMARIES_PER_PAGE)
            found += page.summaries
            if len(page.summaries) < _SUMMARIES_PER_PAGE:
                return found
            start = found.pop().first

    async def oldest_summaries(self, name: str, most: int) -> list[Summary]:
        return (await self._page(name, BEGINNING, END, most, mode=Mode.REPLICATED)).summaries

    async def newest(self, name: str, record: Record, most: int) -> Points:
        """The last `most` points of a stream as its record has it."""
        runs, part = [], partition_of(name)
        if record.metadata.sealed_points:
            summaries = await self._client.call(part.slot, "ZRANGE", part.index(name), -most // TAIL_POINTS, -1)
            runs = await self._chunks(name, list(map(Summary.unpack, summaries)))
        return Points.join([run.points for run in (*runs, record.tail_run())]).take(slice(-most, None))

    async def chunks_at(self, name: str, times: Ints, tail_start: int) -> dict[Summary, Run]:
        """In order, each chunk that has one of these sorted times, or would take a point with one.

        The index is read in steps that leap from one time to the next, so the history between them costs nothing.
        """
        needed: list[Summary] = []
        start = BEGINNING
        while len(times) and times[0] <= tail_start:
            start = max(start, Position(times.item(0)))
            page = (await self._page(name, start, END, _SUMMARIES_PER_STEP, mode=Mode.REPLICATED)).summaries
            if not page:
                raise Stale
            if len(page) < _SUMMARIES_PER_STEP:
                needed += _holding(times, page, tail_start)
                break
            start = page.pop().first
            needed += _holding(times, page, start.time)
            times = times[times.searchsorted(start.time) :]
        return dict(zip(needed, await self._chunks(name, needed), strict=True))

    async def _chunks(self, name: str, summaries: Sequence[Summary]) -> list[Run]:
        part = partition_of(name)
        runs: list[Run] = []
        for offset in range(0, len(summaries), _CHUNKS_PER_PAGE):
            page = summaries[offset : offset + _CHUNKS_PER_PAGE]
            fields = [b"c" + summary.first.key() for summary in page]
            chunks = await self._client.call(part.slot, "HMGET", part.record(name), *fields, mode=Mode.REPLICATED)
            if None in chunks:
                raise Stale
            runs += map(unseal, page, chunks)
        return runs

    async def _runs(self, name: str, start: Position, end: Position, step: int) -> AsyncIterator[tuple[Record, Run]]:
        while start < end:
            record, summaries, chunks = await self._page(name, start, end, step, bodies=True)
            runs = list(map(unseal, summaries, chunks))
            for run in runs if len(runs) == step else [*runs, record.tail_run()]:
                if (wanted := run.between(start, end)).points.size:
                    yield record, wanted
            if len(runs) < step:
                return
            last = runs[-1].position(runs[-1].points.size - 1)
            start = max(start, Position(last.time, last.rank + 1))
            await asyncio.sleep(0)

    async def _page(
        self, name: str, start: Position, end: Position, most: int, *, bodies: bool = False, mode: Mode = Mode.DEDICATED
    ) -> Page:
        partition = partition_of(name)
        keys = partition.record(name), partition.tail(name), partition.index(name)
        arguments = start.key(), end.key(), most, int(bodies)
        log_end, (fields, summaries, chunks) = await self._logs.read(partition, _PAGE, keys, arguments, mode)
        if (record := Record.from_reply(fields)) is None:
            raise UnknownStream(name)
        add_logged([record], self._logs[partition], log_end)
        return Page(record, [Summary.unpack(summary) for summary in summaries], chunks)


def _holding(times: Ints, summaries: list[Summary], end: int) -> list[Summary]:
    """Of consecutive chunks, those to which some of the times belong. The next chunk starts at `end`."""
    needed = []
    starts = [summary.first.time for summary in summaries]
    for place, (summary, next_start) in enumerate(zip(summaries, [*starts[1:], end], strict=True)):
        first = times.searchsorted(summary.first.time) if place else 0
        if first < times.searchsorted(max(summary.last_time, next_start - 1), "right"):
            needed.append(summary)
    return needed
