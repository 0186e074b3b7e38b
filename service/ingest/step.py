"""The compiled step of many streams at once.

The states stay in their own arrays, and a row of the table holds their addresses and those of the detectors' kernels.
So one call serves any mix of settings.
"""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import Floats, Ints
from detectors.jit import inline, kernel
from detectors.online.structs import Buffer, Struct
from service.core.addresses import Call, advance, bytes_at, calls_at, copy, prefetch
from service.core.inputs import next_rate
from service.core.name_lines import Bytes
from service.core.times import NO_TIME

Flag = Annotated[bool, "?"]


class Row(Struct):
    """A stream in a worker's memory."""

    number: int
    partition: int
    name: int  # its address
    name_bytes: int
    calls: int  # the address of a `Call` for each detector
    detectors: int
    last_time: int
    room: int  # for more points in the log, before the stream has to be saved
    stepped: int  # points since the stream was last seen in Python
    detected: int  # and how many of them the detectors saw
    silence_limit: int
    rate_time: int  # this and the next five are a `RateState`
    rate_value: float
    rate: float
    peak_time: int
    peak: float
    is_falling: Flag
    is_rate: Flag
    is_steady: Flag  # a point that raises no alarm changes nothing but its states
    is_busy: Flag  # it has jobs
    has_labels: Flag
    is_own: Flag  # this worker has written it since it was last saved
    is_stale: Flag  # another worker has folded it, so its states are right, but not the rest of its `Stream`


DECLINED = -1
LARGE_BATCH = 64
"""A batch of so many points is worth saving its stream for, and does not go through the log."""

_CACHE_LINE_BYTES = 64
_next_rate = inline(next_rate)


@kernel
def guessed_rows(table: np.ndarray, guesses: Ints, text: Bytes, ends: Ints) -> Ints:
    """For each of the `NameLines`, its guess if that row has the name, or else -1."""
    rows, start = guesses.copy(), 0
    for row in rows:
        prefetch(table[row].name)
    for place, end in enumerate(ends):
        name, differences = bytes_at(table[rows[place]].name, table[rows[place]].name_bytes), 0
        for offset in range(len(name) if len(name) == end - start else 0):
            differences |= name[np.uint64(offset)] ^ text[np.uint64(start + offset)]
        if differences or len(name) != end - start:
            rows[place] = -1
        start = end + 1
    return rows


@kernel
def step(
    table: np.ndarray,
    rows: Ints,
    sizes: Ints,
    arrivals: Ints,
    bring_labels: NDArray[np.bool_],
    times: Ints,
    values: Floats,
    is_own: bool,
    earlier: Buffer,
    records: np.ndarray,
    partition_ends: Ints,
) -> Ints:
    """Take each batch that is newer than its stream and raises no alarm, and give the number of its points.

    Any other batch is `DECLINED`, with its row unchanged but for `is_busy`, so that the row's later ones are too.
    A row of -1 is a stream that is not in the table. `records` gets the points taken, by partition.
    `earlier` must have room for any row's states.
    """
    accepted, stored_times = np.full(len(rows), DECLINED), np.empty_like(times)
    seen_times, seen_values = np.empty(LARGE_BATCH, np.int64), np.empty(LARGE_BATCH)
    partition_ends[:] = end = 0
    for place in range(len(rows)):
        start, end = end, end + sizes[place]
        _fetch_ahead(table, rows, place)
        if rows[place] < 0:
            continue
        row: Row = table[rows[place]]
        fits = sizes[place] < min(LARGE_BATCH, row.room) and (row.has_labels or not bring_labels[place])
        if row.is_steady and fits and not row.is_busy:
            own_times, own_values = stored_times[start:end], values[start:end]
            size = _place_in_time(row.last_time, arrivals[place], times[start:end], own_values, own_times)
            if size > 0 and _detect(row, own_times, own_values, seen_times, seen_values, earlier.ctypes.data):
                accepted[place] = size
                row.is_own |= is_own
                row.room -= size
                row.stepped += size
                partition_ends[row.partition] += size
        row.is_busy |= accepted[place] == DECLINED
    total = end = 0
    for partition in range(len(partition_ends)):  # for now, where each starts
        partition_ends[partition], total = total, total + partition_ends[partition]
    for place in range(len(rows)):
        start, end = end, end + sizes[place]
        for point in range(start, start if accepted[place] == DECLINED else end):
            if not math.isnan(values[point]):
                row = table[rows[place]]
                record = records[partition_ends[row.partition]]
                record.number, record.time, record.value = row.number, stored_times[point], values[point]
                partition_ends[row.partition] += 1
    return accepted


@inline
def _fetch_ahead(table: np.ndarray, rows: Ints, place: int) -> None:
    """A fleet's states do not fit in the processor's caches, so it fetches the next while it computes this one."""
    if place + 4 < len(rows) and rows[place + 4] >= 0:
        prefetch(table[rows[place + 4]].calls)
    if place + 1 < len(rows) and rows[place + 1] >= 0 and not table[rows[place + 1]].is_busy:
        row: Row = table[rows[place + 1]]
        calls = calls_at(row.calls, row.detectors)
        for detector in range(row.detectors):
            for offset in range(0, calls[detector].state_bytes, _CACHE_LINE_BYTES):
                prefetch(calls[detector].state + offset)


@inline
def _place_in_time(newest: int, arrival: int, times: Ints, values: Floats, stored_times: Ints) -> int:
    """The number of points that are not missing, or 0 if they need sorting, or might be late or duplicates."""
    size, latest, is_timed = 0, newest, True
    for point in range(len(times)):
        if math.isnan(values[point]):
            continue
        if times[point] == NO_TIME:
            latest, is_timed = max(arrival, latest), False
        elif is_timed and newest < times[point] >= latest:
            latest = times[point]
        else:
            return 0
        stored_times[point] = latest
        size += 1
    return size


@inline
def _detect(row: Row, times: Ints, values: Floats, seen_times: Ints, seen_values: Floats, earlier: int) -> bool:
    """Move a row on by these points. If any detector has something to report, all are put back as they were."""
    rate_state = row.rate_time, row.rate_value, row.rate, row.peak_time, row.peak, row.is_falling
    seen = newest = 0
    for point in range(len(times)):
        if not math.isnan(values[point]):
            newest, value = times[point], values[point]
            if row.is_rate:
                rate_state, value = _next_rate(rate_state, newest, value)
            seen_times[seen], seen_values[seen] = newest, value
            seen += not math.isnan(value)
    calls, kept = calls_at(row.calls, row.detectors), np.int64(earlier)
    for detector in range(row.detectors):
        call: Call = calls[detector]
        copy(kept, call.state, call.state_bytes)
        kept += call.state_bytes
        parameters, state = bytes_at(call.parameters, call.parameter_bytes), bytes_at(call.state, call.state_bytes)
        if advance(call.kernel, parameters, state, seen_values[:seen], seen_times[:seen], 0) >= 0:
            for undone in range(detector, -1, -1):
                call = calls[undone]
                kept -= call.state_bytes
                copy(call.state, kept, call.state_bytes)
            return False
    row.rate_time, row.rate_value, row.rate, row.peak_time, row.peak, row.is_falling = rate_state
    row.last_time = newest
    row.detected += seen
    return True
