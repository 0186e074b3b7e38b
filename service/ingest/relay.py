"""Moves committed alarms from the partitions' outboxes to the feed."""

import asyncio
from contextlib import suppress

from service.core.background import BackgroundTasks
from service.core.problems import Problem
from service.store.alarms import OLDEST, Alarms, Cursor
from service.store.keys import ALL_PARTITIONS, Partition

_SWEEP_SECONDS = 1.0


class OutboxRelay:
    """Any number of workers may move one outbox at once: the feed takes each entry once, and in order."""

    def __init__(self, alarms: Alarms, background: BackgroundTasks) -> None:
        self._alarms = alarms
        self._background = background

    async def deliver(self, partition: Partition) -> None:
        """Move what is in an outbox now. If Redis fails, the entries stay there for a sweep."""
        with suppress(Problem):
            if (mark := await self._alarms.publish_outbox(partition)) != OLDEST:
                self._background.start(self._trim(partition, mark))  # no reply needs to wait for this write

    async def sweep_forever(self) -> None:
        """Finish what dead workers left, and let old alarms expire."""
        while True:
            await asyncio.gather(*map(self.deliver, ALL_PARTITIONS))
            with suppress(Problem):
                await self._alarms.publish(ALL_PARTITIONS[0], [])
            await asyncio.sleep(_SWEEP_SECONDS)

    async def _trim(self, partition: Partition, mark: Cursor) -> None:
        with suppress(Problem):
            await self._alarms.trim_outbox(partition, mark)
