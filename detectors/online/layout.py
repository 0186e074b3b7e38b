"""The records that kernels work on, and their stored form.

A state is a flat array of bytes, which is quick to copy and to hand to a kernel: a HEAD, the CROSSING of the latest
alarm, and a row of BLOCKs for each side. Sums are in working units: (value - origin) / unit.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from detectors.errors import InputError

State = NDArray[np.uint8]
Record = Any
"""One element of a structured array. Kernels read its fields as attributes."""
Records = Any

FORMAT = b"\x01"
"""The first byte of a stored state. Any change to HEAD or BLOCK needs a new one."""

NO_TIME = np.iinfo(np.int64).min
UP, DOWN = 0, 1
RELEARN, HOLD, RESTART = 0, 1, 2

HULL_CAP = 56
"""Blocks on each side. Noise keeps about ln t of them: 21, give or take 4.4, after a billion points."""

PLAN = np.dtype(
    [
        ("threshold", "<f8"),
        ("shift", "<f8"),  # 0 for the GLR
        ("variance_scale", "<f8"),  # corrects a learnt variance for the extreme points that false alarms withhold
        ("first_side", "<i8"),
        ("last_side", "<i8"),
        ("after_alarm", "<i8"),
        ("learns_sd", "<i8"),
        ("capacity", "<i8"),  # blocks on each side
    ]
)

HEAD = np.dtype(
    [
        ("index", "<i8"),  # of the next point
        ("seen", "<i8"),
        ("origin", "<f8"),
        ("unit", "<f8"),  # the given sd, or else the first deviation from the origin; 0 until there is one
        ("count", "<f8"),  # points in the baseline's mean
        ("total", "<f8"),  # and their sum
        ("squares", "<f8"),  # residual sum of squares, pooled over the segments between alarms
        ("freedom", "<f8"),  # and its degrees of freedom
        ("statistic", "<f8"),
        ("bounds", "<f8", (2,)),  # on the best gain of each side of the GLR
        ("held_count", "<f8"),  # points since the change being held
        ("held_total", "<f8"),  # and their sum, in standard deviations towards the change
        ("held_level", "<f8"),
        ("held_evidence", "<f8"),  # that the stream is back
        ("held_sign", "<i2"),  # 0 when not holding
        ("learns_mean", "<i2"),
        ("sizes", "<i2", (2,)),  # blocks in use on each side
    ]
)

CROSSING = np.dtype(
    [
        ("side", "<i8"),
        ("index", "<i8"),
        ("change_index", "<i8"),
        ("change_time", "<i8"),
        ("before", "<f8"),
        ("after", "<f8"),
        ("statistic", "<f8"),
    ]
)

BLOCK = np.dtype(
    [
        ("count", "<f8"),  # a run of points whose first is a candidate for the change
        ("total", "<f8"),  # their sum, negated on the DOWN side
        ("score", "<f8"),  # CUSUM: the statistic. GLR: a bound on the best gain just before the run began
        ("time", "<i8"),  # of the first point
    ]
)

HEAD_END = HEAD.itemsize
BLOCKS_START = HEAD_END + CROSSING.itemsize
_SIZES = slice(HEAD_END - 4, HEAD_END)


def blank(capacity: int) -> State:
    return np.zeros(BLOCKS_START + 2 * capacity * BLOCK.itemsize, np.uint8)


def head_of(state: State) -> Record:
    return np.frombuffer(state.data, HEAD, 1)[0]


def crossing_of(state: State) -> Record:
    return np.frombuffer(state.data, CROSSING, 1, HEAD_END)[0]


def pack(state: State, capacity: int) -> bytes:
    """The format, the head, and the blocks in use."""
    data = state.data
    up, down = _blocks_in_use(data, capacity)
    return b"".join((FORMAT, data[:HEAD_END], data[up], data[down]))


def unpack(stored: bytes, capacity: int) -> State:
    if stored[:1] != FORMAT:
        raise InputError(
            "this detector state is in an unknown format: load it with the version of shiftwatch that saved it",
            "unknown_state_format",
        )
    body = memoryview(stored)[1:]
    up, down = _blocks_in_use(body, capacity)
    up_bytes, down_bytes = up.stop - up.start, down.stop - down.start
    if len(body) != HEAD_END + up_bytes + down_bytes or max(up_bytes, down_bytes) > capacity * BLOCK.itemsize:
        raise InputError(
            "this detector state is damaged or belongs to another kind of detector: start a new one", "invalid_state"
        )
    state = blank(capacity)
    data = state.data
    data[:HEAD_END] = body[:HEAD_END]
    data[up] = body[HEAD_END : HEAD_END + up_bytes]
    data[down] = body[HEAD_END + up_bytes :]
    return state


def _blocks_in_use(head: memoryview, capacity: int) -> tuple[slice, slice]:
    down, up = divmod(int.from_bytes(head[_SIZES], "little"), 1 << 16)
    middle = BLOCKS_START + capacity * BLOCK.itemsize
    return slice(BLOCKS_START, BLOCKS_START + up * BLOCK.itemsize), slice(middle, middle + down * BLOCK.itemsize)
