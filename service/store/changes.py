"""Which streams have changed, as the partitions' logs tell: every point, save and deletion passes through them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from service.store.keys import ALL_PARTITIONS, PARTITIONS, partition_of
from service.store.log import NUMBER, RECORD, Logs, Mark, stream_key
from service.store.records import Record
from service.store.streams import Streams


def change_key(name: str, record: Record) -> int:
    return stream_key(partition_of(name).number, record.number)


class Changes(NamedTuple):
    keys: set[int]
    """Each as `change_key` gives it."""
    unknown: set[int]
    """The partitions in which any stream may have changed, because their logs no longer reach back far enough."""

    def among(self, keys: Iterable[int]) -> set[int]:
        return {key for key in keys if key in self.keys or key % PARTITIONS in self.unknown}


class ChangeReader:
    def __init__(self, streams: Streams, logs: Logs) -> None:
        self._streams, self._logs = streams, logs
        self._marks = [Mark()] * PARTITIONS

    async def read(self) -> Changes | None:
        """Since the last call. None if nothing at all has been written, not even a new stream."""
        await self._streams.load_shards({partition: [] for partition in ALL_PARTITIONS})
        changes = Changes(set(), set())
        for partition, mark in zip(ALL_PARTITIONS, self._marks, strict=True):
            log = self._logs[partition]
            if not log.has(mark):
                changes.unknown.add(partition.number)
            elif mark.position < log.end:
                records = np.frombuffer(log.records(mark.position, log.end), RECORD)
                numbers = np.unique(records["number"] & NUMBER).astype(np.int64)
                changes.keys.update(stream_key(partition.number, numbers).tolist())
            self._marks[partition.number] = log.mark(log.end)
        return changes if any(changes) else None
