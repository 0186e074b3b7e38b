"""Brings a store of an older format up to this one.

The store is marked with the new format first, which stops older workers. Each migration then goes through the streams
a page at a time, and notes in Redis how far it has come, so that after a kill any worker goes on from there.
"""

import asyncio
import logging
from collections.abc import Awaitable, Callable

from service.store.client import Mode, RedisClient, Script
from service.store.format_2 import to_format_2
from service.store.keys import ALL_PARTITIONS, FEED_SLOT, FORMAT_KEY, Partition, migration_key
from service.store.records import FORMAT
from service.store.streams import Streams

log = logging.getLogger("shiftwatch")

Migration = Callable[[RedisClient, Partition, list[str]], Awaitable[None]]
"""Rewrites some streams of a partition. It may get a stream again, even while another worker rewrites it, so it changes
each in one script, and only if it has the older format. It gives each a new version."""

MIGRATIONS: dict[int, Migration] = {2: to_format_2}
"""By the format that each leads to, from the one before."""

_FORMAT = Script("format", flags="allow-oom")
_STREAMS_PER_PAGE = 100
_NOTICE_SECONDS = 2.5
"""A running worker looks at the store's format every second."""


async def migrate(client: RedisClient) -> int:
    """Mark the store with this format, and finish its migrations. Returns the format, which may be a newer one."""
    numbers = range(2, FORMAT + 1)
    keys = FORMAT_KEY, *map(migration_key, numbers)
    found, *progress = await client.run(FEED_SLOT, _FORMAT, keys, [FORMAT], Mode.PIPELINED | Mode.NO_RETRY)
    if found > FORMAT:
        return int(found)
    for number, position in zip(numbers, progress, strict=True):
        if position is not None:
            await _run(client, number, position)
    return FORMAT


async def _run(client: RedisClient, number: int, position: bytes) -> None:
    """A position is a partition's number in one byte, and the last name done in it."""
    log.info("the stored data is being migrated to format %d", number)
    if not position:
        await asyncio.sleep(_NOTICE_SECONDS)
    after = position[1:]
    for partition in ALL_PARTITIONS[position[0] if position else 0 :]:
        async for names in Streams(client).pages(partition, _STREAMS_PER_PAGE, after):
            await MIGRATIONS[number](client, partition, names)
            position = bytes([partition.number]) + names[-1].encode()
            if not await client.call(FEED_SLOT, "SET", migration_key(number), position, "XX", mode=Mode.WRITE):
                return  # another worker has finished it
        after = b""
    await client.call(FEED_SLOT, "DEL", migration_key(number), mode=Mode.WRITE)
    log.info("the stored data has format %d", number)
