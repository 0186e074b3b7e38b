"""The compiled step of many streams at once.

The states stay in their own arrays, and a row of the table holds their addresses and those of the detectors' kernels.
So one call serves any mix of settings.
"""

import math
from collections.abc import Callable
from typing import Annotated, Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from detectors.arrays import Floats, Ints
from detectors.jit import inline, kernel
from detectors.online.structs import Buffer, Struct
from service.core.inputs import next_rate
from service.core.times import NO_TIME

Flag = Annotated[bool, "?"]


class Row(Struct):
    """A stream in a worker's memory."""

    number: int
    partition: int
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


class Call(Struct):
    """The addresses that a detector needs, and the bytes at them."""

    kernel: int
    parameters: int
    parameter_bytes: int
    state: int
    state_bytes: int


DECLINED = -1
LARGE_BATCH = 64
"""A batch of so many points is worth saving its stream for, and does not go through the log."""

_BYTES = types.uint8[::1]
_SIGNATURE = _BYTES, _BYTES, types.float64[::1], types.int64[::1], types.int64
_next_rate = inline(next_rate)


def kernel_address(advance: Any) -> int:
    """That of a model's kernel that has been called before, or 0 if it is not compiled code."""
    compiled = getattr(advance, "overloads", {}).get(_SIGNATURE)
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)) if compiled else 0


def _view_as(kind: Any) -> Any:
    """A compiled function that gives the array of so many items at an address. Numba's `carray` counts references."""

    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        array = context.make_array(kind)(context, builder)
        item = context.get_constant(types.intp, context.get_abi_sizeof(context.get_data_type(kind.dtype)))
        data = builder.inttoptr(given[0], array.data.type)
        context.populate_array(array, data=data, shape=[given[1]], strides=[item], itemsize=item, meminfo=None)
        return array._getvalue()

    return intrinsic(lambda _, address, size: (kind(types.int64, types.int64), generate))


_bytes_at, _calls_at = _view_as(_BYTES), _view_as(numba.from_dtype(Call.dtype)[::1])


@intrinsic  # type: ignore[untyped-decorator]
def _copy(_: Any, target: Any, source: Any, size: Any) -> tuple[Any, Callable[..., Any]]:
    def generate(_: Any, builder: Any, __: Any, given: Any) -> None:
        cgutils.raw_memcpy(builder, *(builder.inttoptr(each, cgutils.voidptr_t) for each in given[:2]), given[2], 1)

    return types.void(types.int64, types.int64, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def _advance(_: Any, address: Any, parameters: Any, state: Any, values: Any, times: Any, start: Any) -> tuple[Any, Any]:
    """Call a model's kernel. If it raises, the result is 0, as for an alarm."""

    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        function = builder.inttoptr(given[0], context.call_conv.get_function_type(types.int64, _SIGNATURE).as_pointer())
        status, position = context.call_conv.call_function(builder, function, types.int64, _SIGNATURE, given[1:])
        return builder.select(status.is_ok, position, context.get_constant(types.int64, 0))

    return types.int64(types.int64, *_SIGNATURE), generate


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
    calls, kept = _calls_at(row.calls, row.detectors), np.int64(earlier)
    for detector in range(row.detectors):
        call: Call = calls[detector]
        _copy(kept, call.state, call.state_bytes)
        kept += call.state_bytes
        parameters, state = _bytes_at(call.parameters, call.parameter_bytes), _bytes_at(call.state, call.state_bytes)
        if _advance(call.kernel, parameters, state, seen_values[:seen], seen_times[:seen], 0) >= 0:
            for undone in range(detector, -1, -1):
                call = calls[undone]
                kept -= call.state_bytes
                _copy(call.state, kept, call.state_bytes)
            return False
    row.rate_time, row.rate_value, row.rate, row.peak_time, row.peak, row.is_falling = rate_state
    row.last_time = newest
    row.detected += seen
    return True
