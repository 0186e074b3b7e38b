"""What the parameters and the states of all models begin with, and the stored form of a state.

A state lies in a flat buffer, which is quick to copy and to hand to a kernel: the `Crossing` of the latest alarm, which
is never stored, then the model's own `State`, then any hulls.
"""

import struct
import zlib
from typing import Annotated

import numpy as np

from detectors.errors import InputError
from detectors.online.released import RELEASED_TAGS
from detectors.online.structs import Array, Buffer, Struct

NO_TIME = int(np.iinfo(np.int64).min)
UP, DOWN = 0, 1
SIDES = {"both": (UP, DOWN), "up": (UP, UP), "down": (DOWN, DOWN)}
"""The first and the last side that each `direction` watches."""
RELEARN, HOLD, RESTART = 0, 1, 2
AFTER_ALARM = {"relearn": RELEARN, "hold": HOLD, "restart": RESTART}

ALL_CLEAR, SILENT_RETURN = 1, 2
"""A crossing that says the stream is back. Under `hold` and `restart` that raises no alarm."""

TABLED_ARLS = 35
"""Thresholds are tabled at each half decade of arl."""

HULL_CAP = 56
"""Blocks on each side. Noise keeps about ln t of them: 21, give or take 4.4, after a billion points."""


class Target(Struct):
    """How often false alarms should come."""

    period: float  # `false_alarm_every` in microseconds, or 0
    arl: float  # until the stream's rate is known; infinite when `threshold` is given
    threshold: float  # for that arl
    thresholds: Annotated[Array[float], TABLED_ARLS]  # with a period


class Parameters(Struct):
    """The settings as a kernel reads them."""

    target: Target
    shift: float  # 0 for the GLR
    min_change: float
    first_side: int
    last_side: int
    after_alarm: int


class Rate(Struct):
    """The threshold in force. With `false_alarm_every` it follows the rate at which points come."""

    arl: float
    threshold: float
    latest_time: int
    points: float  # this and the rest decay at each new time
    gaps: float  # between distinct times
    elapsed: float  # their sum, without the longest
    longest_gap: float


class State(Struct):
    index: int  # of the next point
    seen: int
    rate: Rate


class Crossing(Struct):
    """An alarm, as a kernel reports it. A kernel with one aspect and no all-clear can leave the last five at 0."""

    side: int
    index: int
    change_index: int
    change_time: int
    before: float
    after: float
    statistic: float
    threshold: float
    aspect: int  # its place in the model's `aspects`
    all_clear: int  # 0, `ALL_CLEAR` or `SILENT_RETURN`
    measured: int  # whether the next two are set
    expected: float
    observed: float


class Block(Struct):
    """A run of points whose first is a candidate for the change."""

    count: float
    total: float  # their sum, negated on the DOWN side
    score: float  # CUSUM: the statistic. GLR: a bound on the best gain just before the run began
    time: int  # of the first point


Hull = Array[Block]

CROSSING, BLOCK = Crossing.dtype, Block.dtype
STATE_START = CROSSING.itemsize
TAG_BYTES = 4


class Layout:
    """A buffer with this state, and `hulls` hulls of `capacity` blocks. The state's `sizes` counts those in use.

    The stored form is a tag, the state, and the blocks in use. The tag is a checksum of the model's name and version,
    and of the names and types of all fields, so bytes are never read with another layout.
    """

    def __init__(self, name: str, version: int, state: np.dtype[np.void], hulls: int = 0, capacity: int = 0) -> None:
        self._state_bytes, self._capacity = state.itemsize, capacity
        self._state_end = STATE_START + state.itemsize
        self._starts = [self._state_end + hull * capacity * BLOCK.itemsize for hull in range(hulls)]
        self._bytes = self._state_end + hulls * capacity * BLOCK.itemsize
        self._sizes = struct.Struct(f"<{state.fields['sizes'][1]}x{hulls}H" if hulls and state.fields else "")
        checksum = zlib.crc32(f"{name} {version} {state.descr} {BLOCK.descr} {hulls} {capacity}".encode())
        self._tag = RELEASED_TAGS.get(checksum, checksum).to_bytes(TAG_BYTES)

    def blank(self) -> Buffer:
        return np.zeros(self._bytes, np.uint8)

    def pack(self, buffer: Buffer) -> bytes:
        data = buffer.data
        parts: list[bytes | memoryview] = [self._tag, data[STATE_START : self._state_end]]
        for start, size in zip(self._starts, self._sizes.unpack_from(data, STATE_START), strict=True):
            parts.append(data[start : start + size * BLOCK.itemsize])
        return b"".join(parts)

    def unpack(self, stored: bytes) -> Buffer:
        if not stored.startswith(self._tag):
            raise InputError(
                "this detector state is in an unknown format: load it with the settings and the version of "
                "shiftwatch that saved it",
                "unknown_state_format",
            )
        body, read = memoryview(stored)[len(self._tag) :], self._state_bytes
        sizes = self._sizes.unpack_from(body) if len(body) >= read else ()
        if len(body) != read + sum(sizes) * BLOCK.itemsize or max(sizes, default=0) > self._capacity:
            raise InputError("this detector state is damaged: start a new detector", "invalid_state")
        buffer = self.blank()
        data = buffer.data
        data[STATE_START : self._state_end] = body[:read]
        for start, size in zip(self._starts, sizes, strict=True):
            length = size * BLOCK.itemsize
            data[start : start + length] = body[read : read + length]
            read += length
        return buffer
