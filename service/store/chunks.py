"""The stored form of history: compressed chunks, each with a summary in a time index."""

import struct
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from pcodec import ChunkConfig, DeltaSpec, standalone

from service.core.points import Points

TAIL_POINTS = 1024
"""A tail longer than this is sealed."""
_CHUNK_POINTS = 2048

_POSITION = struct.Struct(">QQ")
_SUMMARY = struct.Struct("<Iqqdqd")
_HEADER = struct.Struct("<BI")
_PCODEC = 1
_SIGN = 2**63
# Higher levels take twice as long and save a twentieth.
_TIMES = ChunkConfig(compression_level=3, delta_spec=DeltaSpec.try_consecutive(1))
_VALUES = ChunkConfig(compression_level=4)
_QUICK = ChunkConfig(compression_level=0, delta_spec=DeltaSpec.try_consecutive(1))


class Position(NamedTuple):
    """A point's place in its stream: its time, and how many points with that time come before it.

    A late point goes behind those with its time, so no position ever changes.
    """

    time: int
    rank: int = 0

    def key(self) -> bytes:
        """Bytes that sort as positions do."""
        return _POSITION.pack(self.time + _SIGN, self.rank)

    def just_before(self) -> "Position":
        return Position(self.time, self.rank - 1) if self.rank else Position(self.time - 1, 2**64 - 1)

    @staticmethod
    def from_key(key: bytes) -> "Position":
        time, rank = _POSITION.unpack_from(key)
        return Position(time - _SIGN, rank)


BEGINNING = Position(-_SIGN)
END = Position(_SIGN - 1)


class Run(NamedTuple):
    """Consecutive points of a stream; `rank` is that of the first."""

    points: Points
    rank: int

    def position(self, offset: int) -> Position:
        times = self.points.times
        first_tie = int(times.searchsorted(times[offset]))
        return Position(int(times[offset]), offset - first_tie + (0 if first_tie else self.rank))

    def count_before(self, position: Position) -> int:
        times = self.points.times
        first_tie, end = int(times.searchsorted(position.time)), int(times.searchsorted(position.time, "right"))
        return min(end, first_tie + max(0, position.rank - (0 if first_tie else self.rank)))

    def part(self, start: int, end: int) -> "Run":
        return Run(self.points.take(slice(start, end)), self.position(start).rank if start < end else 0)

    def between(self, start: Position, end: Position) -> "Run":
        return self.part(self.count_before(start), self.count_before(end))


class Summary(NamedTuple):
    """A chunk's entry in the index: enough to find it, and to plot it from afar."""

    first: Position
    size: int
    last_time: int
    low_time: int
    low: float
    high_time: int
    high: float

    def pack(self) -> bytes:
        return self.first.key() + _SUMMARY.pack(*self[1:])

    @staticmethod
    def unpack(packed: bytes) -> "Summary":
        return Summary(Position.from_key(packed), *_SUMMARY.unpack_from(packed, _POSITION.size))


def seal(run: Run) -> Iterator[tuple[Summary, bytes]]:
    """Cut a run into chunks of even size, and compress each."""
    size = run.points.size
    pieces = max(1, size // _CHUNK_POINTS)
    for start, end in pairwise(size * piece // pieces for piece in range(pieces + 1)):
        times, values = run.points.take(slice(start, end))
        low, high = values.argmin(), values.argmax()
        extremes = int(times[low]), float(values[low]), int(times[high]), float(values[high])
        yield Summary(run.position(start), end - start, int(times[-1]), *extremes), compress(Points(times, values))


def unseal(summary: Summary, chunk: bytes) -> Run:
    return Run(decompress(chunk), summary.first.rank)


def compress(points: Points, *, quickly: bool = False) -> bytes:
    times = standalone.simple_compress(points.times, _TIMES)
    values = standalone.simple_compress(points.values, _QUICK if quickly else _VALUES)
    return _HEADER.pack(_PCODEC, len(times)) + times + values  # type: ignore[no-any-return]


def decompress(chunk: bytes) -> Points:
    _, time_bytes = _HEADER.unpack_from(chunk)
    split = _HEADER.size + time_bytes
    times = standalone.simple_decompress(chunk[_HEADER.size : split])
    return Points(times, standalone.simple_decompress(chunk[split:]))
