"""Looks out for streams whose points have stopped."""

import asyncio
from contextlib import suppress

from service.core.problems import Problem
from service.core.times import now
from service.ingest.jobs import CheckSilence
from service.ingest.writer import Writer
from service.store.keys import ALL_PARTITIONS, Partition
from service.store.streams import Streams

_PAUSE_SECONDS = 0.5
_STREAMS_PER_LOOK = 50


async def watch_for_silence(streams: Streams, writer: Writer) -> None:
    async def look(partition: Partition) -> None:
        with suppress(Problem):
            names = await streams.overdue(partition, now(), _STREAMS_PER_LOOK)
            await asyncio.gather(*(writer.do(name, CheckSilence()) for name in names), return_exceptions=True)

    while True:
        await asyncio.sleep(_PAUSE_SECONDS)
        await asyncio.gather(*map(look, ALL_PARTITIONS))
