"""A stream's newest points, which are in no sealed chunk."""

import struct
from collections.abc import Iterator

from service.core.points import POINT_BYTES, Points
from service.store.chunks import compress, decompress

_FRAME = struct.Struct("<II")
"""A frame's points, and the bytes of its body."""
_POINT = struct.Struct("<qd")
_LEAST_COMPRESSED = 8
_MOST_FRAMES = 16


class Tail:
    """`stored` is the stream's own key: a frame for each time that it was saved. `logged` points came after those."""

    __slots__ = ("_frames", "_stored_newest", "logged", "stored", "stored_size")

    def __init__(self, stored: bytes = b"", logged: bytes = b"") -> None:
        self.stored, self.logged = stored, logged
        frames = list(self._split())
        self._frames, self.stored_size = len(frames), sum(size for size, _ in frames)
        self._stored_newest = _points(*frames[-1]).take(slice(-1, None)).pack() if frames else b""

    @property
    def size(self) -> int:
        return self.stored_size + self.logged_size

    @property
    def logged_size(self) -> int:
        return len(self.logged) // POINT_BYTES

    def newest(self) -> tuple[int, float] | None:
        """The time and value of the newest point."""
        packed = self.logged[-POINT_BYTES:] or self._stored_newest
        return _POINT.unpack(packed) if packed else None

    def first_time(self) -> int | None:
        if self.stored:
            return int(_points(*next(self._split())).times[0])
        return _POINT.unpack_from(self.logged)[0] if self.logged else None

    def points(self, start: int = 0) -> Points:
        if start >= self.stored_size:
            return Points.unpack(self.logged[(start - self.stored_size) * POINT_BYTES :])
        parts = [*(_points(*frame) for frame in self._split()), Points.unpack(self.logged)]
        return Points.join(parts).take(slice(start, None))

    def fold(self) -> None:
        """Move the logged points into `stored`."""
        if not self.logged:
            return
        if self._frames >= _MOST_FRAMES:
            self.logged, self.stored, self.stored_size, self._frames = self.points().pack(), b"", 0, 0
        size = self.logged_size
        body = compress(Points.unpack(self.logged), quickly=True) if size >= _LEAST_COMPRESSED else self.logged
        self.stored += _FRAME.pack(size, len(body)) + body
        self.stored_size, self._frames = self.stored_size + size, self._frames + 1
        self._stored_newest, self.logged = self.logged[-POINT_BYTES:], b""

    def _split(self) -> Iterator[tuple[int, bytes]]:
        end = 0
        while end < len(self.stored):
            size, length = _FRAME.unpack_from(self.stored, end)
            end += _FRAME.size + length
            yield size, self.stored[end - length : end]


def _points(size: int, body: bytes) -> Points:
    return decompress(body) if size >= _LEAST_COMPRESSED else Points.unpack(body)
