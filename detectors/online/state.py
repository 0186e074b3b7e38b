"""What the states of all models share, and their stored form.

A state is a flat array of bytes, which is quick to copy and to hand to a kernel: the CROSSING of the latest alarm,
which is never stored, then the model's own head, then any rows of BLOCKs.
"""

import struct
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from detectors.errors import InputError

State = NDArray[np.uint8]
Record = Any
"""One element of a structured array. Kernels read its fields as attributes."""
Records = Any

NO_TIME = np.iinfo(np.int64).min
UP, DOWN = 0, 1
SIDES = {"both": (UP, DOWN), "up": (UP, UP), "down": (DOWN, DOWN)}
"""The first and the last side that each `direction` watches."""
RELEARN, HOLD, RESTART = 0, 1, 2
RULES = {"relearn": RELEARN, "hold": HOLD, "restart": RESTART}

HULL_CAP = 56
"""Blocks on each side. Noise keeps about ln t of them: 21, give or take 4.4, after a billion points."""

CROSSING = np.dtype(
    [
        ("side", "<i8"),
        ("index", "<i8"),
        ("change_index", "<i8"),
        ("change_time", "<i8"),
        ("before", "<f8"),
        ("after", "<f8"),
        ("statistic", "<f8"),
        ("threshold", "<f8"),
    ]
)
HEAD_START = CROSSING.itemsize

BLOCK = np.dtype(
    [
        ("count", "<f8"),  # a run of points whose first is a candidate for the change
        ("total", "<f8"),  # their sum, negated on the DOWN side
        ("score", "<f8"),  # CUSUM: the statistic. GLR: a bound on the best gain just before the run began
        ("time", "<i8"),  # of the first point
    ]
)


class Layout:
    """A state with this head, and `rows` rows of `capacity` BLOCKs. The head's `sizes` counts those in use in each.

    The stored form is a tag, the head, and the blocks in use. The tag is a checksum of the model's name and version,
    and of the names and types of all fields, so bytes are never read with another layout.
    """

    def __init__(self, name: str, version: int, head: np.dtype[np.void], rows: int = 0, capacity: int = 0) -> None:
        self._head, self._capacity = head, capacity
        self._head_end = HEAD_START + head.itemsize
        self._starts = [self._head_end + row * capacity * BLOCK.itemsize for row in range(rows)]
        self._bytes = self._head_end + rows * capacity * BLOCK.itemsize
        self._sizes = struct.Struct(f"<{head.fields['sizes'][1]}x{rows}H" if rows and head.fields else "")
        name += f" {version}" * (version > 1)
        self._tag = zlib.crc32(f"{name} {head.descr} {BLOCK.descr} {rows} {capacity}".encode()).to_bytes(4)

    def blank(self) -> State:
        return np.zeros(self._bytes, np.uint8)

    def head(self, state: State) -> Record:
        """A view, so writing to it changes the state."""
        return np.frombuffer(state.data, self._head, 1, HEAD_START)[0]

    def pack(self, state: State) -> bytes:
        data = state.data
        parts: list[bytes | memoryview] = [self._tag, data[HEAD_START : self._head_end]]
        for start, size in zip(self._starts, self._sizes.unpack_from(data, HEAD_START), strict=True):
            parts.append(data[start : start + size * BLOCK.itemsize])
        return b"".join(parts)

    def unpack(self, stored: bytes) -> State:
        if not stored.startswith(self._tag):
            raise InputError(
                "this detector state is in an unknown format: load it with the settings and the version of "
                "shiftwatch that saved it",
                "unknown_state_format",
            )
        body, read = memoryview(stored)[len(self._tag) :], self._head.itemsize
        sizes = self._sizes.unpack_from(body) if len(body) >= read else ()
        if len(body) != read + sum(sizes) * BLOCK.itemsize or max(sizes, default=0) > self._capacity:
            raise InputError("this detector state is damaged: start a new detector", "invalid_state")
        state = self.blank()
        data = state.data
        data[HEAD_START : self._head_end] = body[:read]
        for start, size in zip(self._starts, sizes, strict=True):
            length = size * BLOCK.itemsize
            data[start : start + length] = body[read : read + length]
            read += length
        return state
