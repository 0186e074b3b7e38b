"""Loading, listing and deleting streams."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

from service.core.problems import Problem, quoted
from service.store.client import Mode, RedisClient, Script
from service.store.commits import outbox_entry
from service.store.keys import ALL_PARTITIONS, PARTITIONS, Partition, partition_of
from service.store.log import Logs, Stale, commit_end
from service.store.node import Argument
from service.store.records import Header, Record, add_logged

_LOAD = Script("log", "record", "load", flags="no-writes")
_HEADERS = Script("headers", flags="no-writes")
_DELETE = Script("log", "delete", flags="allow-oom")
_LOCK = Script("log", "lock", flags="allow-oom")


class UnknownStream(Problem):
    def __init__(self, name: str) -> None:
        detail = f"there is no stream {quoted(name)}; posting an observation to it creates it"
        super().__init__("unknown_stream", detail)


class NameOfGroup(Problem):
    def __init__(self) -> None:
        super().__init__("name_in_use", "a group has this name: give the stream another, or delete the group")


class Loaded(NamedTuple):
    """Streams of one partition, as they were when its log ended at a position."""

    end: int
    records: list[Record | Exception | None]
    """None for a stream that does not exist, and an exception for one that cannot be read."""


class Streams:
    def __init__(self, client: RedisClient, logs: Logs | None = None) -> None:
        self._client, self._logs = client, logs or Logs(client)

    async def load_many(self, names: Mapping[Partition, Sequence[str]]) -> list[Loaded]:
        """The partitions must be of one shard. The copies of their logs are brought up to date too."""
        loaded: list[Loaded] = []
        while parts := list(names)[len(loaded) :]:
            keys: list[bytes] = []
            arguments: list[Argument] = []
            marks = [(log := self._logs[part]).mark(log.end) for part in parts]
            for part, mark in zip(parts, marks, strict=True):
                keys += (
                    part.log_head,
                    part.log,
                    *(key for name in names[part] for key in (part.record(name), part.tail(name))),
                )
                arguments += *mark, len(names[part])
            replies = await self._client.run(parts[0].slot, _LOAD, keys, arguments, Mode.PIPELINED)
            with suppress(Stale):
                for part, mark, (news, *stored) in zip(parts, marks, replies, strict=False):
                    end, records = self._logs[part].update(mark, *news), list(map(_record, stored))
                    add_logged([record for record in records if isinstance(record, Record)], self._logs[part], end)
                    loaded.append(Loaded(end, records))
        return loaded

    async def load(self, name: str) -> Record | None:
        return (await self.load_all([name])).get(name)

    async def load_shards(self, names: Mapping[Partition, Sequence[str]]) -> list[Loaded]:
        """As `load_many`, for any partitions."""
        if names and self._client.topology.allows_cross_slot:
            return await self.load_many(names)
        return [each for [each] in await asyncio.gather(*(self.load_many({part: names[part]}) for part in names))]

    async def load_all(self, names: Sequence[str]) -> dict[str, Record]:
        """The record of each of these streams that exists."""
        own, found = _by_partition(names), {}
        records = chain(*(each.records for each in await self.load_shards(own)))
        for name, record in zip(chain(*own.values()), records, strict=True):
            if isinstance(record, Record):
                found[name] = record
            elif record and not isinstance(record, NameOfGroup):
                raise record
        return found

    async def headers(self, names: Sequence[str]) -> dict[str, Header]:
        """The header of each of these streams that exists, in the order given."""
        by_partition = _by_partition(names)
        replies = await asyncio.gather(
            *(
                self._client.run(part.slot, _HEADERS, list(map(part.record, own)), (), Mode.PIPELINED)
                for part, own in by_partition.items()
            )
        )
        stored = dict(zip(chain(*by_partition.values()), chain(*replies), strict=True))
        return {name: Header.from_reply(*stored[name]) for name in names if stored[name][0]}

    async def names(self, prefix: str, after: str | None, limit: int) -> list[str]:
        """The first names with `prefix` that sort after `after`, by code point.

        Each partition is asked for a little over its share, and for more only if it may have more that are in reach.
        """
        start = b"(" + after.encode() if after is not None and after >= prefix else b"[" + prefix.encode()
        end, share = b"(" + prefix.encode() + b"\xff", 2 * limit // PARTITIONS + 4
        starts = dict.fromkeys(ALL_PARTITIONS, start)
        names: list[bytes] = []
        while starts:
            pages = await asyncio.gather(
                *(
                    self._client.call(part.slot, "ZRANGEBYLEX", part.names, start, end, "LIMIT", 0, share)
                    for part, start in starts.items()
                )
            )
            names = sorted(chain(names, *pages))[:limit]
            starts = {
                part: b"(" + page[-1]
                for part, page in zip(starts, pages, strict=True)
                if len(page) == share and (len(names) < limit or page[-1] < names[-1])
            }
            share *= 2
        return [name.decode() for name in names]

    async def pages(self, partition: Partition, size: int, after: bytes = b"") -> AsyncIterator[list[str]]:
        """The names of a partition's streams in order, `size` at a time."""
        read = "ZRANGEBYLEX", partition.names
        while names := await self._client.call(partition.slot, *read, b"(" + after, "+", "LIMIT", 0, size):
            yield [name.decode() for name in names]
            after = names[-1]

    async def count(self) -> int:
        counts = (self._client.call(part.slot, "ZCARD", part.names) for part in ALL_PARTITIONS)
        return sum(await asyncio.gather(*counts))

    async def last_numbers(self) -> list[int]:
        """The last number that each partition has given to a stream. None is given twice."""
        numbers = (self._client.call(part.slot, "HGET", part.log_head, "numbers") for part in ALL_PARTITIONS)
        return [int(number or 0) for number in await asyncio.gather(*numbers)]

    async def delete(self, name: str) -> bool:
        """Remove the stream, and through its outbox its alarms in the feed. False if there was none."""
        part = partition_of(name)
        own = part.record(name), part.tail(name), part.index(name), part.receipts(name)
        keys = part.log_head, part.log, part.numbers, part.names, part.outbox, part.deadlines, *own
        arguments = name, outbox_entry(name), commit_end(0)
        return bool(await self._client.run(part.slot, _DELETE, keys, arguments, Mode.WRITE | Mode.AT_MOST_ONCE))

    async def lock(self, name: str, holder: bytes, milliseconds: int) -> None:
        """Keep other writers away for so long, or until the holder commits the stream. 0 releases the lock."""
        part = partition_of(name)
        keys = part.log_head, part.record(name)
        await self._client.run(part.slot, _LOCK, keys, (holder, milliseconds), Mode.PIPELINED)

    async def named(self, partition: Partition, numbers: Sequence[int]) -> list[str]:
        """The names of those streams with these numbers that still exist."""
        names = await self._client.call(partition.slot, "HMGET", partition.numbers, *numbers)
        return [name.decode() for name in names if name]

    async def overdue(self, partition: Partition, now: int, most: int) -> list[str]:
        """Streams whose deadline for a point has passed."""
        span = "-inf", now // 1000, "LIMIT", 0, most
        names = await self._client.call(partition.slot, "ZRANGEBYSCORE", partition.deadlines, *span)
        return [name.decode() for name in names]

    async def receipt(self, name: str, key: bytes) -> bytes | None:
        part = partition_of(name)
        mode = Mode.PIPELINED | Mode.REPLICATED
        receipt: bytes | None = await self._client.call(part.slot, "HGET", part.record(name), b"r" + key, mode=mode)
        return receipt

    async def expired_receipts(self, name: str, older_than: int, keep: int) -> list[bytes]:
        """Some keys of receipts that are older than a time, or not among the newest `keep`."""
        part = partition_of(name)
        key = part.receipts(name)
        old, surplus = await asyncio.gather(
            self._client.call(part.slot, "ZRANGEBYSCORE", key, "-inf", older_than, "LIMIT", 0, 100),
            self._client.call(part.slot, "ZRANGE", key, 0, -keep - 1),
        )
        return list({*old, *surplus})


def _by_partition(names: Sequence[str]) -> dict[Partition, list[str]]:
    by_partition = defaultdict(list)
    for name in names:
        by_partition[partition_of(name)].append(name)
    return by_partition


def _record(reply: list[bytes]) -> Record | Exception | None:
    try:
        return Record.from_reply(reply) or (NameOfGroup() if reply[0] else None)
    except Exception as error:
        return error
