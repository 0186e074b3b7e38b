"""Moves points from the logs into their streams' tails, saves the states with them, and trims the logs.

Saving a stream costs as much as some fifty of its points, so a log is left to grow with the number of its streams.
A worker folds the streams that it writes and has in memory, unless another has taken that on. It loads the others only
once they hold up the log.
"""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from typing import Any

from service.core.background import BackgroundTasks
from service.core.problems import Problem
from service.ingest.jobs import Job, Save
from service.ingest.replica import Replica
from service.ingest.stream import Stream
from service.store.commits import Change
from service.store.keys import ALL_PARTITIONS, PARTITIONS, Partition
from service.store.store import Store

POINTS_PER_STREAM = 112
SHORTEST_LOG, LONGEST_LOG = 2048, 2**20
"""The bounds of the number of new records at which a log is folded."""
_STREAMS_PER_COMMIT = 64
_LOADS_AT_ONCE = 500


class Folder:
    def __init__(
        self,
        store: Store,
        replica: Replica,
        background: BackgroundTasks,
        do: Callable[[str, Job], Awaitable[Any]],
        on_saved: Callable[[Stream], None],
    ) -> None:
        self._store, self._replica, self._background = store, replica, background
        self._do, self._on_saved = do, on_saved
        self._folded_at = [0] * PARTITIONS
        self._limits = [SHORTEST_LOG] * PARTITIONS
        self._due: dict[Partition, dict[Partition, None]] = {}
        """For each shard that is being folded, in order."""

    def check(self, numbers: Iterable[int]) -> None:
        """These partitions' logs have grown."""
        for number in numbers:
            partition = ALL_PARTITIONS[number]
            if self._grown(partition) >= self._limits[number]:
                if (due := self._due.get(shard := self._store.committer.shard(partition))) is None:
                    due = self._due[shard] = {}
                    self._background.start(self._fold_all(shard, due))
                due[partition] = None

    def _grown(self, partition: Partition) -> int:
        log, folded_at = self._store.logs[partition], self._folded_at[partition.number]
        return log.end - (folded_at if log.start <= folded_at <= log.end else log.start)

    async def _fold_all(self, shard: Partition, due: dict[Partition, None]) -> None:
        try:
            with suppress(Problem):  # the next commit asks again
                while partition := next(iter(due), None):
                    await self._fold(shard, partition)
                    del due[partition]
                    await asyncio.sleep(0)
        finally:
            del self._due[shard]

    async def _fold(self, shard: Partition, partition: Partition) -> None:
        log = self._store.logs[partition]
        end, numbers = log.end, log.streams_before(log.end)
        # Each partition has a limit of its own, so that they do not all come due together.
        limit = int(POINTS_PER_STREAM * len(numbers) * (0.75 + partition.number / PARTITIONS / 2))
        limit = self._limits[partition.number] = min(max(limit, SHORTEST_LOG), LONGEST_LOG)
        if self._grown(partition) < limit:
            return
        while numbers:
            async with self._replica.locks[shard]:
                numbers = await self._fold_own(shard, partition, numbers)
                while numbers and self._is_behind(shard):  # ingest waits, which bounds the logs
                    numbers = await self._fold_own(shard, partition, numbers)
        others = log.streams_before(end - 3 * limit // 2)
        for start in range(0, len(others), _LOADS_AT_ONCE):
            names = await self._store.streams.named(partition, others[start : start + _LOADS_AT_ONCE])
            await asyncio.gather(*(self._do(name, Save()) for name in names), return_exceptions=True)
        await self._store.logs.trim(partition)
        self._folded_at[partition.number] = end

    def _is_behind(self, shard: Partition) -> bool:
        return any(self._grown(each) > 2 * self._limits[each.number] for each in self._due[shard])

    async def _fold_own(self, shard: Partition, partition: Partition, numbers: list[int]) -> list[int]:
        """One commit. Gives the numbers that are left."""
        table, size = self._replica.table, len(numbers)
        size = size if size < 1.5 * _STREAMS_PER_COMMIT else _STREAMS_PER_COMMIT
        self._replica.update(streams := table.to_fold(partition, numbers[:size]))
        streams = [stream for stream in streams if table.get(stream.name)]
        try:
            for stream in streams:
                table.set_busy(stream.name)  # so that it is dropped, if another worker turns out to have written it
                stream.save(is_unchanged=True)
            changes = [(stream, Change(stream.name, stream.record, stream.edit, True)) for stream in streams]
            refused = (await self._replica.commit(shard, {}, changes, 0)).refused if changes else set()
        except BaseException:
            for stream in streams:
                table.drop(stream.name)
            raise
        for stream in streams:
            if stream.name not in refused:
                self._on_saved(stream)
        return numbers[size:]
