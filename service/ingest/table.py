"""The streams in a worker's memory, each as a `Stream` and as a row for the compiled step. No I/O happens here.

A stream that is not busy is in the hands of the step, and its `Stream` lags until `update` brings it up to date.
"""

import random
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, compress, repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import Floats, Ints
from service.core.name_lines import NameLines
from service.core.times import NO_TIME
from service.ingest.step import DECLINED, Row, guessed_rows, step
from service.ingest.stream import SAVE_EVERY, Stream
from service.store.keys import PARTITIONS, Partition
from service.store.log import EDITED, NUMBER, RECORD, RECORD_BYTES, Log, stream_key

_OBJECT_BYTES = 3000
_FEW_NAMES = 32
_GUESSES_PER_ROW = 32
_NO_RATE = 0, 0.0, 0.0, 0, 0.0, False
_RATE_FIELDS = ["rate_time", "rate_value", "rate", "peak_time", "peak", "is_falling"]


class Batches(NamedTuple):
    """For each batch its row, its size, its arrival and whether it brings labels. Then the points of all."""

    rows: Ints
    sizes: Ints
    arrivals: Ints
    bring_labels: NDArray[np.bool_]
    times: Ints
    values: Floats


class StreamTable:
    """Holds up to `capacity` bytes, besides the streams that are busy."""

    def __init__(self, capacity: int) -> None:
        self._free_bytes = capacity
        self.rows = np.zeros(0, Row.dtype)
        self._streams: list[Stream | None] = []
        self._sizes: list[int] = []
        self._unused: list[int] = []
        self._by_name: dict[str, int] = {}
        self._names: list[bytes] = []
        self._guesses = np.zeros(0, np.int32)
        """By the checksum of a name, the row of the last stream that had it."""
        self._by_key: dict[int, int] = {}
        self._earlier = np.empty(0, np.uint8)

    def rows_of(self, names: Sequence[str]) -> Ints:
        """-1 for a stream that is not here."""
        if not (isinstance(names, NameLines) and len(self.rows)):
            return np.fromiter(map(self._by_name.get, names, repeat(-1)), np.int64, len(names))
        slots = names.checksums % len(self._guesses)
        rows = guessed_rows(self.rows, self._guesses[slots].astype(np.int64), names.text, names.ends)
        if len(missed := np.flatnonzero(rows < 0)):
            rows[missed] = self.rows_of(list(names.take(missed)))
            self._guesses[slots[missed]] = np.maximum(rows[missed], 0)
        return rows

    def rows_of_all(self, lists: Sequence[Sequence[str]]) -> Ints:
        if max(map(len, lists), default=0) < _FEW_NAMES:
            return self.rows_of(list(chain.from_iterable(lists)))
        return np.concatenate(list(map(self.rows_of, lists)))

    def get(self, name: str) -> Stream | None:
        row = self._by_name.get(name)
        return None if row is None or self.rows["is_stale"][row] else self._streams[row]

    def to_fold(self, partition: Partition, numbers: Iterable[int]) -> list[Stream]:
        """Those of these streams that this worker writes and can save at once."""
        rows = [
            row for number in numbers if (row := self._by_key.get(stream_key(partition.number, number))) is not None
        ]
        chosen = self.rows["is_own"][rows] & ~self.rows["is_busy"][rows] & ~self.rows["is_stale"][rows]
        return [stream for row in compress(rows, chosen.tolist()) if (stream := self._streams[row])]

    def add(self, stream: Stream) -> None:
        """A stored stream, which is busy."""
        self.drop(stream.name)
        if not self._unused:
            size, more = len(self.rows), len(self.rows) // 2 + 64
            self.rows = np.concatenate([self.rows, np.zeros(more, Row.dtype)])
            self._streams += [None] * more
            self._sizes += [0] * more
            self._names += [b""] * more
            self._guesses = np.zeros(_GUESSES_PER_ROW * len(self.rows) + 1, np.int32)
            self._unused += reversed(range(size, size + more))
        row, number, partition = self._unused.pop(), stream.record.number, stream.partition.number
        self._by_name[stream.name] = self._by_key[stream_key(partition, number)] = row
        self._streams[row], self._names[row] = stream, stream.name.encode()
        name = np.frombuffer(self._names[row], np.uint8)
        self.rows[row] = (
            number,
            partition,
            name.ctypes.data,
            len(name),
            *[0] * 7,
            *_NO_RATE,
            False,
            False,
            True,
            False,
            False,
            False,
        )

    def set_busy(self, name: str) -> None:
        if (row := self._by_name.get(name)) is not None:
            self.rows["is_busy"][row] = True

    def release(self, stream: Stream) -> None:
        """Hand a stream whose changes are all committed to the step."""
        if (row := self._by_name.get(stream.name)) is None or self._streams[row] is not stream:
            return
        record, detection, is_rate = stream.record, stream.detection, stream.settings.input == "rate"
        record.states = []  # only a commit that saves them anew reads them
        is_steady, newest = stream.is_steady, record.newest()
        self.rows[row] = (
            *self.rows.item(row)[:4],
            *(detection.calls_address, len(detection.engines)),
            *(newest[0] if newest else NO_TIME, SAVE_EVERY - record.tail.logged_size, 0, 0, stream.silence_limit),
            *(stream.input.state if is_rate and is_steady else _NO_RATE),
            *(is_rate, is_steady, False, bool(record.metadata.labels), bool(record.tail.logged), False),
        )
        if detection.memory > len(self._earlier):
            self._earlier = np.empty(detection.memory, np.uint8)
        size = _OBJECT_BYTES + len(record.tail.stored) + len(record.tail.logged) + detection.memory
        self._free_bytes += self._sizes[row] - size
        self._sizes[row] = size

    def drop(self, name: str) -> None:
        if (row := self._by_name.pop(name, None)) is None:
            return
        stream, self._streams[row] = self._streams[row], None
        assert stream
        del self._by_key[stream_key(stream.partition.number, stream.record.number)]
        self._free_bytes += self._sizes[row]
        self._sizes[row] = self.rows["name_bytes"][row] = 0
        self._unused.append(row)

    def drop_partition(self, partition: Partition) -> None:
        self._drop_rows(np.flatnonzero(self.rows["partition"] == partition.number).tolist())

    def evict(self) -> None:
        """At random: senders go round their streams, so the least recently used would always be the next needed."""
        for _ in range(len(self._streams)):
            if self._free_bytes >= 0:
                return
            if self._sizes[row := random.randrange(len(self._streams))] and not self.rows["is_busy"][row]:
                self._drop_rows([row])

    def step(self, batches: Batches, *, is_own: bool = True) -> tuple[Ints, dict[int, bytes]]:
        """The points taken of each batch, or `DECLINED`, and the records for the log of each partition."""
        records, ends = np.empty(len(batches.times), RECORD), np.empty(PARTITIONS, np.int64)
        accepted = step(self.rows, *batches, is_own, self._earlier, records, ends)
        offsets = (ends * RECORD_BYTES).tolist()
        packed, spans = records[: ends[-1]].tobytes(), zip([0, *offsets], offsets, strict=False)
        return accepted, {number: packed[start:end] for number, (start, end) in enumerate(spans) if start < end}

    def follow(self, news: Mapping[int, bytes]) -> bool:
        """Take the records that other workers added to partitions, and tell whether any were of streams that are here.

        When they fold a stream that this worker has not written since the last time, it is dropped. So none is followed
        for long that only others write.
        """
        records = np.frombuffer(b"".join(news.values()), RECORD)
        partitions = np.array(list(news)).repeat([len(each) // RECORD_BYTES for each in news.values()])
        keys = stream_key(partitions, (records["number"] & NUMBER).astype(np.int64)).tolist()
        rows = np.fromiter(map(self._by_key.get, keys, repeat(-1)), np.int64, len(keys))
        if not len(here := np.flatnonzero(rows >= 0)):
            return False
        kinds, rows = records["number"][here], rows[here]
        saved, table = rows[kinds > NUMBER], self.rows
        is_kept = (kinds[kinds > NUMBER] < EDITED) & table["is_own"][saved] & ~table["is_busy"][saved]
        table["is_own"][saved], table["is_stale"][saved], table["room"][saved] = False, True, SAVE_EVERY
        points, rows = here[kinds <= NUMBER], rows[kinds <= NUMBER]
        ones = np.ones(len(rows), np.int64)
        batches = Batches(rows, ones, ones, ones == 0, records["time"][points], records["value"][points])
        declined = rows[self.step(batches, is_own=False)[0] == DECLINED]
        self._drop_rows([*saved[~is_kept].tolist(), *declined.tolist()])
        return True

    def update(self, streams: Sequence[Stream], log: Log, end: int) -> None:
        """Tell streams of one partition what the step has done to them, given the log that it has led to."""
        rows = self.rows_of([stream.name for stream in streams])
        is_behind = self.rows["stepped"][rows] > 0
        if not (behind := [stream for stream, wanted in zip(streams, is_behind.tolist(), strict=True) if wanted]):
            return
        logged, own = log.points_of([stream.record.number for stream in behind], end), self.rows[rows[is_behind]]
        self.rows["stepped"][rows] = self.rows["detected"][rows] = 0
        counts = own["stepped"].tolist(), own["detected"].tolist(), own[_RATE_FIELDS].tolist()
        for stream, stepped, detected, rate_state in zip(behind, *counts, strict=True):
            record = stream.record
            size = record.tail.logged_size + stepped
            record.tail.logged, record.last_seen = logged.get(record.number, (b"", 0))
            stream.detected_points += detected
            if stream.settings.input == "rate":
                stream.input.state = rate_state
            if record.tail.logged_size != size:  # another worker has folded it, and trimmed the log
                self.drop(stream.name)

    def _drop_rows(self, rows: Iterable[int]) -> None:
        for row in rows:
            if stream := self._streams[row]:
                self.drop(stream.name)


def compile_step() -> None:
    empty, names = np.empty(0, np.int64), NameLines.of(np.empty(0, np.uint8))
    guessed_rows(np.zeros(0, Row.dtype), empty, names.take(empty).text, empty)
    StreamTable(0).step(Batches(empty, empty, empty, empty == 0, empty, np.empty(0)))
