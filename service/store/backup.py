"""Copies a store that is in use into a backup file, each stream as it was at one instant.

A long stream is read in pages while writers go on. Its last page comes with its record, and that is the instant. The
earlier pages still hold then if they start with the oldest chunk and have as many points as the record counts, because
points are only ever added, or dropped from the start. If not, the index is read again, with only the chunks that
changed. The record names the stream's last entry in the feed, which says where its alarms end.
"""

import asyncio
import sqlite3
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from service.core.problems import Problem, quoted
from service.store.alarms import OLDEST, Alarms, Cursor, type_of
from service.store.backup_file import Alarm, Chunk, End, Group, Item, Mute, Receipt, Stream, writing
from service.store.chunks import Summary
from service.store.client import Mode, RedisClient, Script
from service.store.groups import GROUP_FIELDS, GroupMetadata, Groups
from service.store.keys import ALL_PARTITIONS, FEED_SLOT, FORMAT_KEY, RESTORING, partition_of
from service.store.log import Logs
from service.store.mutes import Mutes
from service.store.records import Record, add_logged, check_format
from service.store.streams import Streams

_PAGE = Script("log", "record", "backup_page", flags="no-writes")
_PARTS = Script("backup_parts", flags="no-writes")
_STREAMS_AT_ONCE = 16
_SUMMARIES_PER_PAGE = 1000
_PARTS_PER_CALL = 64
_UNLOCKED_TRIES, _TRIES = 3, 30
_LOCK_MILLISECONDS = 1000

# What waits for its stream's instant, or to be sorted, waits on disk.
_SCRATCH = """
PRAGMA journal_mode = OFF;
PRAGMA synchronous = OFF;
CREATE TABLE chunks (stream, identity, summary, attempt, body, PRIMARY KEY (stream, identity, summary));
CREATE TABLE receipts (stream, key, time, body, PRIMARY KEY (stream, key));
CREATE TABLE alarms (moment, sequence, stream, time, body, PRIMARY KEY (moment, sequence));
CREATE INDEX by_stream ON alarms (stream);
"""


async def check_restored(client: RedisClient) -> None:
    if await client.call(FEED_SLOT, "EXISTS", RESTORING):
        raise Problem("store_unavailable", "this store holds an unfinished restore: run that restore again first")


async def back_up(client: RedisClient, path: Path) -> End:
    check_format(int(await client.call(FEED_SLOT, "GET", FORMAT_KEY) or 0))
    await check_restored(client)
    with writing(path) as (add, folder), closing(sqlite3.connect(folder / "scratch")) as scratch:
        scratch.executescript(_SCRATCH)
        for name in await Groups(client).versions():  # before their members, so that none is ahead of its points
            await _Copier(client, scratch, add).copy_group(name)
        streams = 0
        for partition in ALL_PARTITIONS:
            copier = _Copier(client, scratch, add)  # it keeps a copy of the partition's log
            async for names in Streams(client).pages(partition, _STREAMS_AT_ONCE):
                for outcome in await asyncio.gather(*map(copier.copy, names), return_exceptions=True):
                    if isinstance(outcome, BaseException):
                        raise outcome
                    streams += outcome
        feed, alarms = await Alarms(client).scan(OLDEST, 0), 0
        kept = "SELECT * FROM alarms WHERE (moment, sequence) > (?, ?) ORDER BY moment, sequence"
        for moment, sequence, stream, time, body in scratch.execute(kept, feed.removed):
            add(Alarm(str(Cursor(moment, sequence)), stream, time, body))
            alarms += type_of(body) != "incident"
        for mute in (await Mutes(client).read()).all():
            add(Mute(mute.end // 1000, mute.stored()))
        add(end := End(str(feed.newest), str(feed.removed), streams, alarms))
    return end


class _Changed(Exception):
    """What has been read of a stream does not fit together."""


class _Snapshot(NamedTuple):
    item: Stream
    record: Record
    newest_outbox_id: Cursor
    receipts: list[bytes]
    """Keys and times, by turns."""


class _Copier:
    def __init__(self, client: RedisClient, scratch: sqlite3.Connection, add: Callable[[Item], None]) -> None:
        self._client, self._scratch, self._add = client, scratch, add
        self._logs = Logs(client)
        self._streams = Streams(client, self._logs)
        self._feed = Alarms(client)  # with no retention: the server's may be longer than this command's settings say

    async def copy(self, name: str) -> bool:
        """False if the stream has been deleted."""
        for attempt in range(_TRIES):
            try:
                snapshot = await (self._read if attempt < _UNLOCKED_TRIES else self._read_locked)(name, attempt)
                if snapshot:
                    await self._finish(name, snapshot, attempt)
            except _Changed:
                self._forget(name, "receipts", "alarms")
            else:
                self._forget(name, "receipts", "chunks")
                return snapshot is not None
        raise Problem("overloaded", f"the past of {quoted(name)} changes too fast to copy: try when it is quieter")

    async def copy_group(self, name: str) -> None:
        part, groups = partition_of(name), Groups(self._client)
        stored = await self._client.call(part.slot, "HMGET", part.record(name), *GROUP_FIELDS, mode=Mode.REPLICATED)
        if stored[0] is None:
            return
        metadata = msgspec.msgpack.decode((item := Group(name, *stored)).metadata, type=GroupMetadata)
        if last := metadata.last_entry or metadata.last_alarm:
            await self._feed.drain_outbox(part)
            await self._read_alarms(name, last)
        if (present := await groups.load(name)) and present.metadata.identity == metadata.identity:
            self._add(item)
        else:  # it was deleted meanwhile, which may have taken some of its alarms
            self._forget(name, "alarms")

    async def _read_locked(self, name: str, attempt: int) -> _Snapshot | None:
        await self._streams.lock(name, b"backup", _LOCK_MILLISECONDS)
        try:
            return await self._read(name, attempt)
        finally:
            await self._streams.lock(name, b"backup", 0)

    async def _read(self, name: str, attempt: int) -> _Snapshot | None:
        part = partition_of(name)
        keys = part.record(name), part.tail(name), part.index(name), part.receipts(name), part.deadlines, part.outbox
        overlap: list[bytes] = []  # pages share one summary, so that a chunk which is split meanwhile is noticed
        points, beginning = 0, None
        while True:
            arguments = name, b"[" + overlap[0] if overlap else b"-", _SUMMARIES_PER_PAGE
            log_end, reply = await self._logs.read(part, _PAGE, keys, arguments, Mode.PIPELINED | Mode.REPLICATED)
            fields, oldest, page, deadline, outbox_id, receipts = reply
            if (record := Record.from_reply(fields)) is None:
                return None
            add_logged([record], self._logs[part], log_end)
            beginning = beginning or (record.metadata.identity, oldest)
            if beginning != (record.metadata.identity, oldest) or page[: len(overlap)] != overlap:
                raise _Changed
            await self._read_chunks(name, record.metadata.identity, page[len(overlap) :], attempt)
            points += sum(Summary.unpack(summary).size for summary in page[len(overlap) :])
            if len(page) < _SUMMARIES_PER_PAGE:
                break
            overlap = page[-1:]
        if points != record.metadata.sealed_points:
            raise _Changed
        _, _, settings, metadata, states, _, _ = fields
        record.tail.fold()  # the metadata says how many of its points the states have seen
        last_seen, due = b"%d" % record.last_seen if record.last_seen else None, deadline and int(float(deadline))
        item = Stream(name, settings, metadata, states, last_seen, record.tail.stored or None, due)
        return _Snapshot(item, record, Cursor.of(outbox_id), receipts)

    async def _read_chunks(self, name: str, identity: str, summaries: list[bytes], attempt: int) -> None:
        reuse = "UPDATE chunks SET attempt = ? WHERE (stream, identity, summary) = (?, ?, ?)"
        new = [each for each in summaries if not self._scratch.execute(reuse, (attempt, name, identity, each)).rowcount]
        wanted, whole = [(each, 0, b"c" + Summary.unpack(each).first.key()) for each in new], True
        async for summary, _, body in self._parts(name, partition_of(name).index(name), wanted):
            if body is None:
                whole = False
            else:
                row = name, identity, summary, attempt, body
                self._scratch.execute("INSERT INTO chunks VALUES (?, ?, ?, ?, ?)", row)
        if not whole:
            raise _Changed

    async def _finish(self, name: str, snapshot: _Snapshot, attempt: int) -> None:
        metadata, part, scratch = snapshot.record.metadata, partition_of(name), self._scratch
        pairs = zip(snapshot.receipts[::2], snapshot.receipts[1::2], strict=True)
        wanted = [(key, int(float(time)), b"r" + key) for key, time in pairs]
        async for key, time, body in self._parts(name, part.receipts(name), wanted):
            if body is not None:  # or else it has expired since
                scratch.execute("INSERT INTO receipts VALUES (?, ?, ?, ?)", (name, key, time, body))
        if last := metadata.last_entry or metadata.last_alarm:
            await self._feed.drain_outbox(part, snapshot.newest_outbox_id)
            await self._read_alarms(name, last)
        if wanted or last:  # a deletion meanwhile would have taken them
            present = await self._streams.load(name)
            if present is None or present.metadata.identity != metadata.identity:
                raise _Changed
        chunks = "SELECT stream, summary, body FROM chunks WHERE (stream, identity, attempt) = (?, ?, ?)"
        for row in scratch.execute(chunks, (name, metadata.identity, attempt)):
            self._add(Chunk(*row))
        for row in scratch.execute("SELECT * FROM receipts WHERE stream = ?", (name,)):
            self._add(Receipt(*row))
        self._add(snapshot.item)

    async def _read_alarms(self, name: str, last: bytes) -> None:
        async for entry in self._feed.of_stream(name, 1):
            row = *entry.cursor, name, entry.time, entry.alarm
            self._scratch.execute("INSERT INTO alarms VALUES (?, ?, ?, ?, ?)", row)
            if entry.alarm == last:
                return
        self._forget(name, "alarms")  # retention has taken the last, and so all before it

    async def _parts(
        self, name: str, listing: bytes, wanted: Sequence[tuple[bytes, int, bytes]]
    ) -> AsyncIterator[tuple[bytes, int, Any]]:
        part = partition_of(name)
        for start in range(0, len(wanted), _PARTS_PER_CALL):
            some = wanted[start : start + _PARTS_PER_CALL]
            arguments: list[Any] = [word for each in some for word in each]
            bodies = await self._client.run(part.slot, _PARTS, [part.record(name), listing], arguments, Mode.DEDICATED)
            for (member, score, _), body in zip(some, bodies, strict=True):
                yield member, score, body

    def _forget(self, name: str, *tables: str) -> None:
        for table in tables:
            self._scratch.execute(f"DELETE FROM {table} WHERE stream = ?", (name,))
