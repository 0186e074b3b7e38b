"""Keeps a worker's table of streams in step with the store.

For each partition there is a mark in its log. Every stream in the table is as that mark has it, apart from what a
commit under way adds. So whoever calls must hold the shard's lock from changing a stream until its commit has ended.
"""

import asyncio
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from service.core import metrics
from service.ingest.stream import Stream
from service.ingest.table import StreamTable
from service.store.commits import Change, PartitionCommit
from service.store.keys import ALL_PARTITIONS, Partition
from service.store.log import RECORD_BYTES, Mark, Stale
from service.store.store import Store

_SHARED_SECONDS = 60.0


class Committed(NamedTuple):
    refused: set[str]
    """Of the changes."""
    refused_points: dict[int, list[int] | None]
    """By partition: the numbers of the streams, or None for all."""
    published: bool
    """Whether the alarms are in the feed already, and not only in their outboxes."""


class Replica:
    def __init__(self, store: Store, capacity: int) -> None:
        self._store = store
        self.table = StreamTable(capacity)
        self.locks: defaultdict[Partition, asyncio.Lock] = defaultdict(asyncio.Lock)
        """By shard."""
        self._marks = [Mark()] * len(ALL_PARTITIONS)
        self._shared_until = 0.0

    @property
    def is_shared(self) -> bool:
        """Whether others have lately written streams that are here. It then pays to read the logs before writing."""
        return time.monotonic() < self._shared_until

    async def load(self, names: Mapping[Partition, Sequence[str]]) -> dict[str, Stream | Exception | None]:
        """Read streams into the table, as busy ones, and what others have added to these partitions' logs."""
        streams: dict[str, Stream | Exception | None] = {}
        loaded = await self._store.streams.load_many(names)
        self._follow(
            {partition.number: self._news(partition, each.end) for partition, each in zip(names, loaded, strict=True)}
        )
        for own, (_, records) in zip(names.values(), loaded, strict=True):
            for name, record in zip(own, records, strict=True):
                try:
                    if isinstance(record, Exception):
                        raise record
                    streams[name] = stream = Stream(name, record) if record else None
                except Exception as error:
                    streams[name] = error
                else:
                    self.table.add(stream) if stream else self.table.drop(name)
        return streams

    def update(self, streams: Iterable[Stream]) -> None:
        """Bring streams of the table up to date for Python. One for which that fails is dropped."""
        by_partition = defaultdict(list)
        for stream in streams:
            by_partition[stream.partition].append(stream)
        for partition, own in by_partition.items():
            log, mark = self._store.logs[partition], self._marks[partition.number]
            if log.has(mark):
                self.table.update(own, log, mark.position)
            else:
                self.table.drop_partition(partition)

    def part(self, parts: dict[int, PartitionCommit], number: int) -> PartitionCommit:
        if (part := parts.get(number)) is None:
            part = parts[number] = PartitionCommit(ALL_PARTITIONS[number], self._marks[number])
        return part

    async def commit(
        self,
        shard: Partition,
        parts: dict[int, PartitionCommit],
        changes: Iterable[tuple[Stream, Change]],
        arrival: int,
    ) -> Committed:
        """A stream whose change is refused leaves the table, and a new one enters it."""
        streams = {}
        for stream, change in changes:
            self.part(parts, stream.partition.number).changes.append(change)
            streams[stream.name] = stream
        outcomes, published = await self._store.committer.commit(shard, list(parts.values()), arrival)
        committed, others = Committed(set(), {}, published), {}
        for part, outcome in zip(parts.values(), outcomes, strict=True):
            partition, log = part.partition, self._store.logs[part.partition]
            if isinstance(outcome, bytes):
                self._marks[partition.number] = log.append(part.mark, outcome)
                others[partition.number] = outcome[: -len(part.points) - RECORD_BYTES]
                continue
            news, first, end, refused_numbers, numbers = outcome
            try:
                is_followed = bool(news) and log.update(part.mark, *news) >= end >= 0
            except Stale:
                is_followed = False
            if is_followed:
                others[partition.number] = self._news(partition, first)
                self._marks[partition.number] = log.mark(end)
            else:
                self.table.drop_partition(partition)
            if first < 0 or refused_numbers:
                committed.refused_points[partition.number] = refused_numbers or None
            for change, number in zip(part.changes, numbers or [-1] * len(part.changes), strict=True):
                if number < 0:
                    committed.refused.add(change.name)
                    self.table.drop(change.name)
                elif number != change.record.number:
                    change.record.number = number
                    if is_followed:
                        self.table.add(streams[change.name])
        self._follow(others)
        if conflicts := len(committed.refused) + sum(len(each or [0]) for each in committed.refused_points.values()):
            metrics.CONFLICTS.inc(conflicts)
        return committed

    def _news(self, partition: Partition, end: int) -> bytes:
        """Move a partition's mark on, and give the records that its streams have to `_follow`."""
        log, mark = self._store.logs[partition], self._marks[partition.number]
        self._marks[partition.number] = log.mark(end)
        if log.has(mark) and end >= mark.position:
            return log.records(mark.position, end)
        self.table.drop_partition(partition)
        return b""

    def _follow(self, news: Mapping[int, bytes]) -> None:
        if any(news.values()) and self.table.follow(news):
            self._shared_until = time.monotonic() + _SHARED_SECONDS
