"""Writes a backup into an empty store. Every step may be done twice, so an interrupted restore is simply run again."""

import asyncio
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, groupby
from typing import Any

from service.core.problems import Problem
from service.store.alarms import Alarms, Cursor, type_of
from service.store.backup_file import Alarm, Backup, Chunk, Group, Mute, Receipt, Stream
from service.store.chunks import Summary
from service.store.client import Mode, RedisClient, Script, for_lua
from service.store.groups import GROUP_FIELDS, Groups
from service.store.incidents import Incident, index_commands
from service.store.keys import (
    ALL_PARTITIONS,
    FEED,
    FEED_INDEX,
    FEED_MARKS,
    FEED_SLOT,
    FORMAT_KEY,
    INCIDENT_KEYS,
    MUTES,
    RESTORING,
    migration_key,
    partition_of,
)
from service.store.log import commit_end
from service.store.migrations import MIGRATIONS
from service.store.records import check_format, open_incident
from service.store.streams import Streams

_RESTORE = Script("restore")
_NUMBER = Script("log", "number")
_STREAMS_PER_PAGE = 16
_Command = Sequence[Any]
"""Its key comes second. Numbers go as text, because Lua would round large ones."""


async def restore(client: RedisClient, backup: Backup) -> None:
    version = b"restored." + backup.digest.hex()[:16].encode()
    await _require_empty(client, backup.digest, version)
    for partition in ALL_PARTITIONS:  # a deletion still on its way would take restored alarms out
        await Alarms(client).drain_outbox(partition)
    start = (
        ("SET", RESTORING, backup.digest),
        ("SET", FORMAT_KEY, str(backup.format)),  # a server migrates an older one
        *(("UNLINK", migration_key(number)) for number in MIGRATIONS),
        *(("UNLINK", key) for key in (FEED, FEED_INDEX, *INCIDENT_KEYS)),
    )
    await _run(client, FEED_SLOT, start)
    previous, incident_entries = "0-1", 0
    for block in backup.blocks():
        by_slot: dict[int, list[_Command]] = defaultdict(list)
        for item in block:
            if isinstance(item, Alarm):
                by_slot[FEED_SLOT] += _alarm_commands(item, previous)
                previous = item.cursor
                incident_entries += type_of(item.body) == "incident"
            elif isinstance(item, Mute):
                by_slot[FEED_SLOT].append(("ZADD", MUTES, str(item.end), item.body))
            elif isinstance(item, Chunk | Receipt | Stream):
                by_slot[partition_of(item.stream).slot] += _stream_commands(item, version)
            elif isinstance(item, Group):
                by_slot[partition_of(item.name).slot] += _group_commands(item, version)
            if isinstance(item, Stream | Group) and (incident := open_incident(item.metadata)):
                by_slot[FEED_SLOT] += index_commands(incident)
        await asyncio.gather(*(_run(client, slot, commands) for slot, commands in by_slot.items()))
        if backup.format > 1:  # or else the migration does it
            await _give_numbers(client, [item.stream for item in block if isinstance(item, Stream)])
    end = backup.end
    marks = "newest", end.newest, "removed", end.removed, "incident_entries", str(incident_entries)
    finish: list[_Command] = [("HSET", FEED_MARKS, *marks), ("DEL", RESTORING)]
    # New alarms must come after every cursor given out, even if the clock here is behind.
    if end.newest != previous:
        if not await client.call(FEED_SLOT, "EXISTS", FEED):
            await _run(client, FEED_SLOT, [("XADD", FEED, "0-1", "", ""), ("XDEL", FEED, "0-1")])
        finish.insert(0, ("XSETID", FEED, end.newest))
    await _run(client, FEED_SLOT, finish)


async def _require_empty(client: RedisClient, digest: bytes, version: bytes) -> None:
    """Or else holding only what an interrupted restore of the same file wrote, unchanged since."""
    found, begun = await client.call(FEED_SLOT, "MGET", FORMAT_KEY, RESTORING)
    check_format(int(found or 0))
    remedy = "restore into a new data folder or an empty Redis"
    if begun not in (None, digest):
        detail = f"this store holds an unfinished restore of another file: finish it, or {remedy}"
        raise Problem("invalid_input", detail)
    not_empty = Problem("invalid_input", f"this store is not empty, and is left as it is: {remedy}")
    if any(not begun or each != version for each in (await Groups(client).versions()).values()):
        raise not_empty
    for part in ALL_PARTITIONS:
        async for names in Streams(client).pages(part, _STREAMS_PER_PAGE):
            versions = await asyncio.gather(*(client.call(part.slot, "HGET", part.record(n), "version") for n in names))
            if not begun or set(versions) != {version}:
                raise not_empty


async def _give_numbers(client: RedisClient, names: list[str]) -> None:
    for part, group in groupby(names, partition_of):
        own = list(group)
        keys = part.log_head, part.log, part.numbers, *map(part.record, own)
        await client.run(part.slot, _NUMBER, keys, [commit_end(0), *own], Mode.WRITE)


def _stream_commands(item: Chunk | Receipt | Stream, version: bytes) -> Iterator[_Command]:
    name, part = item.stream, partition_of(item.stream)
    record = part.record(name)
    if isinstance(item, Chunk):
        yield "ZADD", part.index(name), "0", item.summary
        yield "HSET", record, b"c" + Summary.unpack(item.summary).first.key(), item.body
    elif isinstance(item, Receipt):
        yield "ZADD", part.receipts(name), str(item.time), item.key
        yield "HSET", record, b"r" + item.key, item.body
    else:
        fields = "version", version, "settings", item.settings, "head", item.metadata, "states", item.states
        yield "HSET", record, *fields
        yield "ZADD", part.names, "0", name
        if item.last_seen is not None:
            yield "HSET", record, "seen", item.last_seen
        if item.tail is not None:
            yield "SET", part.tail(name), item.tail
        if item.deadline is not None:
            yield "ZADD", part.deadlines, str(item.deadline), name


def _group_commands(item: Group, version: bytes) -> Iterator[_Command]:
    part, stored = partition_of(item.name), (item.settings, item.metadata, item.progress, item.checkpoint)
    yield "HSET", part.record(item.name), "version", version, *chain(*zip(GROUP_FIELDS, stored, strict=True))
    yield "HSET", part.groups, item.name, version


def _alarm_commands(item: Alarm, previous: str) -> Iterator[_Command]:
    fields = "stream", item.stream, "time", str(item.time), "previous", previous, "alarm", item.body
    yield "XADD", FEED, item.cursor, *fields
    yield "ZADD", FEED_INDEX, "0", "{}\0{:014}-{:07}".format(item.stream, *Cursor.parse(item.cursor))
    if type_of(item.body) == "incident" and (incident := Incident.of(item.body)).resolved and not incident.is_history:
        yield from index_commands(incident)


async def _run(client: RedisClient, slot: int, commands: Sequence[_Command]) -> None:
    keys = list(dict.fromkeys(command[1] for command in commands))
    await client.run(slot, _RESTORE, keys, [for_lua(commands)], Mode.WRITE)
