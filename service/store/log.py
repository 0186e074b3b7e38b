"""A partition's log, which holds the points that are not yet in their streams' tails, and a worker's copy of it.

The log is a string of records: a number, a time and a value. A position counts records from the first ever written.

    a stream's number            one of its points
    the number + EDITED          the stream was saved or deleted, with its points before the position in `time`
    the number + FOLDED          the same, but nothing else about it has changed
    0                            ends a commit, with the time of its arrival, and a random token as the value

So a position and the token before it name one history of the log, even if a failover has taken commits back.
"""

import os
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from detectors.arrays import Ints
from service.core.points import POINT_BYTES, Points
from service.store.client import Mode, RedisClient, Script
from service.store.keys import ALL_PARTITIONS, PARTITIONS, Partition
from service.store.node import Argument

RECORD = np.dtype([("number", "<u4"), ("time", "<i8"), ("value", "<f8")])
RECORD_BYTES = RECORD.itemsize
FOLDED, EDITED = 2**30, 2**31
NUMBER = FOLDED - 1
"""The bits of a stream's number."""

_RECORD = struct.Struct("<Iq8s")
_NUMBER = struct.Struct("<I")
_TOKEN_BYTES = 8
_NO_NUMBERS = np.empty(0, np.uint32)
_TRIM = Script("log", "trim", flags="allow-oom")


class Stale(Exception):
    """The stream changed while it was being read."""


class Mark(NamedTuple):
    """The end of a commit."""

    position: int = 0
    token: bytes = b""


class Logged(NamedTuple):
    """A stream's points in the log, packed, and when the last arrived."""

    points: bytes
    arrival: int


_Numbers = TypeVar("_Numbers", int, Ints)


def stream_key(partition: _Numbers | int, number: _Numbers) -> _Numbers:
    """A stream's number among those of all partitions."""
    return number * PARTITIONS + partition


def commit_end(arrival: int) -> bytes:
    return _RECORD.pack(0, arrival, os.urandom(_TOKEN_BYTES))


def saved_record(number: int, through: int, *, only_folded: bool) -> bytes:
    return _RECORD.pack(number + (FOLDED if only_folded else EDITED), through, b"")


def point_records(number: int, packed: bytes) -> bytes:
    prefix = _NUMBER.pack(number)
    return b"".join([prefix + packed[at : at + POINT_BYTES] for at in range(0, len(packed), POINT_BYTES)])


class Log:
    """A copy of the log from `start` until `end`. Scripts return what it lacks along with whatever they read."""

    def __init__(self) -> None:
        self.start = self.end = 0
        self._data = bytearray()
        self._numbers = _NO_NUMBERS
        """Of the first records, without their flags. Side by side, they are much quicker to search."""

    def mark(self, position: int) -> Mark:
        offset = max(position - self.start, 0) * RECORD_BYTES
        return Mark(position, bytes(self._data[offset - _TOKEN_BYTES : offset])) if position else Mark()

    def has(self, mark: Mark) -> bool:
        if not mark.position:
            return not self.start
        return self.start < mark.position <= self.end and self.mark(mark.position) == mark

    def update(self, asked: Mark, start: int, first: int, data: bytes) -> int:
        """Take what `read_log` gave for a mark, and return the position at which the log then ended.

        Replies can overtake each other. Raises Stale for one that no longer fits the copy.
        """
        end, offset = first + len(data) // RECORD_BYTES, (first - self.start) * RECORD_BYTES
        known = self._data[offset : offset + len(data)] if offset >= 0 else b""
        if known and data.startswith(known) and start >= self.start and end >= asked.position:
            self._data += data[len(known) :]
            if start > self.start:
                self._data = self._data[(start - self.start) * RECORD_BYTES :]
                self._numbers = self._numbers[start - self.start :].copy()
        elif first == start:
            self._data, self._numbers = bytearray(data), _NO_NUMBERS
        else:
            raise Stale
        self.start, self.end = start, start + len(self._data) // RECORD_BYTES
        return end

    def append(self, mark: Mark, records: bytes) -> Mark:
        """Take the records that follow a mark, unless a read has brought them. Gives the mark after them."""
        end, known = mark.position + len(records) // RECORD_BYTES, (self.end - mark.position) * RECORD_BYTES
        if mark.position <= self.end < end and self._data.endswith(mark.token + records[:known]):
            self._data += records[known:]
            self.end = end
        return Mark(end, records[-_TOKEN_BYTES:])

    def records(self, first: int, end: int) -> bytes:
        return bytes(self._data[(first - self.start) * RECORD_BYTES : (end - self.start) * RECORD_BYTES])

    def points_of(self, numbers: Sequence[int], end: int) -> dict[int, Logged]:
        """As the log stood at a position. A stream with none is left out."""
        records = self._view(end)
        if not len(places := self._unfolded(records, numbers)):
            return {}
        places = places[records["number"][places].argsort(kind="stable")]
        own, commit_ends = records[places], np.flatnonzero(self._numbers_of(records) == 0)
        lasts = np.flatnonzero(np.append(own["number"][1:] != own["number"][:-1], True))
        arrivals = records["time"][commit_ends[commit_ends.searchsorted(places[lasts])]].tolist()
        packed, ends = Points(own["time"], own["value"]).pack(), ((lasts + 1) * POINT_BYTES).tolist()
        spans = zip(own["number"][lasts].tolist(), [0, *ends], ends, arrivals, strict=False)
        return {number: Logged(packed[first:last], arrival) for number, first, last, arrival in spans}

    def streams_before(self, position: int) -> list[int]:
        """The numbers of the streams that still need a record before a position."""
        records = self._view(self.end)
        places = self._unfolded(records)
        numbers: list[int] = np.unique(records["number"][places[places < position - self.start]]).tolist()
        return numbers

    def first_needed(self) -> int:
        """The end of the last commit before any record that is still needed."""
        records = self._view(self.end)
        needed = self._unfolded(records)
        commit_ends = np.flatnonzero(self._numbers_of(records)[: needed[0] if len(needed) else None] == 0)
        return self.start + int(commit_ends[-1]) + 1 if len(commit_ends) else 0

    def _view(self, end: int) -> np.ndarray:
        """While one exists, the copy cannot grow."""
        return np.frombuffer(self._data, RECORD, end - self.start)

    def _numbers_of(self, records: np.ndarray) -> np.ndarray:
        if len(records) > len(self._numbers):
            self._numbers = np.concatenate([self._numbers, records["number"][len(self._numbers) :] & NUMBER])
        return self._numbers[: len(records)]

    def _unfolded(self, records: np.ndarray, wanted: Sequence[int] | None = None) -> Ints:
        """The places of the points that no later record says are in a tail."""
        numbers = self._numbers_of(records)
        if wanted is None:
            places = np.flatnonzero(numbers)
        else:
            places = np.flatnonzero((numbers >= min(wanted)) & (numbers <= max(wanted)))
            places = places if len(wanted) == 1 else places[np.isin(numbers[places], wanted)]
        is_point = records["number"][places] <= NUMBER
        points, saves = places[is_point], places[~is_point]
        if not len(points) or not len(saves):
            return points
        through = np.zeros(int(numbers[places].max()) + 1, np.int64)
        np.maximum.at(through, numbers[saves], records["time"][saves])
        unfolded: Ints = points[points + self.start >= through[numbers[points]]]
        return unfolded


class Logs:
    """The copies of all partitions' logs."""

    def __init__(self, client: RedisClient) -> None:
        self._client = client
        self._logs = [Log() for _ in ALL_PARTITIONS]

    def __getitem__(self, partition: Partition) -> Log:
        return self._logs[partition.number]

    async def read(
        self, partition: Partition, script: Script, keys: Sequence[bytes], arguments: Sequence[Argument], mode: Mode
    ) -> tuple[int, list[Any]]:
        """Run a script that takes the log's keys and a mark before its own, and returns `read_log` before its own.

        Gives the position at which the log ended, and the rest of the reply. The copy holds until the next `await`.
        """
        log = self[partition]
        while True:
            mark = log.mark(log.end)
            given = (partition.log_head, partition.log, *keys), (*mark, *arguments)
            news, *rest = await self._client.run(partition.slot, script, *given, mode)
            try:
                return log.update(mark, *news), rest
            except Stale:
                continue

    async def trim(self, partition: Partition) -> None:
        """Remove the start of a log, as far as no stream needs it."""
        if (position := self[partition].first_needed()) > self[partition].start + 1:
            await self.read(partition, _TRIM, (), [position], Mode.WRITE)
