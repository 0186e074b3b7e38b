"""The rule that makes rows of members' points, which docs/groups.md states.

It looks only at the points so far, in time order, so how they are cut into batches changes nothing.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import Floats, Ints
from detectors.errors import InputError
from detectors.jit import inline, kernel
from detectors.online.structs import Struct
from service.core.points import Points
from service.ingest.step import Flag

_LIKE = 1.5
"""Two paces within this factor of each other are alike."""
_GONE = 3
"""After so many of its own paces a member has no say in the group's, and after so many rows none waits for it."""
_ROW_LENGTH = 0.75
"""Of the group's pace: long enough for members that are read one after another, and short of their next round."""
_ROWS_PER_CALL = 2048


class Column(Struct):
    """A member. Times and paces are in microseconds, and a pace is 0 until it is known."""

    points: int
    time: int  # of its latest point
    pace: float
    value: float
    held_until: int
    is_in_row: Flag
    is_leading: Flag  # its pace is like the group's, so its points begin and end rows
    is_awaited: Flag
    credit: int  # how many more rows will wait for it, if it stays away


class OpenRow(Struct):
    pace: float
    is_planned: Flag  # the pace and the leading members have been chosen, at `planned`
    planned: int
    has_begun: Flag
    began: int
    time: int  # of the latest point of a leading member
    awaited: int
    made: int  # rows so far
    interval: int  # with a step, the one in which the last row fell


class Rows(NamedTuple):
    times: Ints
    values: Floats
    """A column for each member, with NaN where it has no value."""


class RowMaker:
    def __init__(self, step: int) -> None:
        self._step = step
        self._row, self._columns = np.zeros(1, OpenRow.dtype), np.zeros(0, Column.dtype)

    @property
    def pace(self) -> float:
        """The spacing of rows, in microseconds. 0 until it is known."""
        return max(self._step, float(self._row["pace"][0]))

    def rearrange(self, sources: Sequence[int | None]) -> None:
        """Member `i` becomes the former `sources[i]`, or a new one for None."""
        self._columns = np.append(self._columns, np.zeros(1, Column.dtype))[[-1 if s is None else s for s in sources]]
        self._row["awaited"] = self._columns["is_awaited"].sum()

    def take(self, members: Sequence[Points]) -> Rows:
        """The rows that these points complete. They hold all members' points up to some time, no time twice for one."""
        times, values = Points.join(members)
        order = np.argsort(times, kind="stable")
        owners = np.repeat(np.arange(len(members)), [each.size for each in members])
        times, owners, values = times[order], owners[order], values[order]
        parts, done = [self._blank(0)], 0
        while done < len(times):
            rows = self._blank(min(len(times) + 2, _ROWS_PER_CALL))
            done, made = _make(self._row, self._columns, self._step, times, owners, values, done, *rows)
            parts.append(Rows(rows.times[:made], rows.values[:made]))
        return Rows(*map(np.concatenate, zip(*parts, strict=True)))

    def saved(self) -> bytes:
        return self._row.tobytes() + self._columns.tobytes()

    def load(self, saved: bytes, members: int) -> None:
        if len(saved) != self._row.nbytes + members * Column.dtype.itemsize:
            raise InputError("the state of the rows is in an unknown format", "unknown_state_format")
        self._row = np.frombuffer(saved, OpenRow.dtype, 1).copy()
        self._columns = np.frombuffer(saved[self._row.nbytes :], Column.dtype).copy()

    def _blank(self, rows: int) -> Rows:
        return Rows(np.empty(rows, np.int64), np.empty((rows, len(self._columns))))


def compile_rows() -> None:
    maker = RowMaker(0)
    maker.rearrange([None])
    maker.take([Points(np.zeros(1, np.int64), np.zeros(1))])


@kernel
def _make(
    open_row: NDArray[Any],
    columns: NDArray[Any],
    step: int,
    times: Ints,
    owners: Ints,
    values: Floats,
    first: int,
    row_times: Ints,
    rows: Floats,
) -> tuple[int, int]:
    """Take points from `first` on, a time at a time, while there is room. Returns the next point and the rows made."""
    row: OpenRow = open_row[0]
    made = 0
    while first < len(times) and made + 2 <= len(rows):
        time, end = times[first], first
        while end < len(times) and times[end] == time:
            _learn_pace(columns[owners[end]], time)
            end += 1
        if not row.pace:
            _plan(row, columns, step, time)
        if row.has_begun and row.pace and time - row.began >= _ROW_LENGTH * row.pace:
            made += _end_row(row, columns, step, row_times, rows, made)
        if not row.has_begun and (not row.is_planned or time - row.planned > _GONE * row.pace):
            _plan(row, columns, step, time)
        for point in range(first, end):
            _enter(row, columns[owners[point]], time, values[point])
        if row.has_begun and not row.awaited:
            made += _end_row(row, columns, step, row_times, rows, made)
        first = end
    return first, made


@inline
def _learn_pace(column: Column, time: int) -> None:
    """It rises slowly, since a long gap is most often lost points."""
    gap = float(time - column.time)
    if column.points:
        column.pace = min(max(gap, column.pace / 2), 1.1 * column.pace) if column.pace else gap
    column.points += 1
    column.time = time


@inline
def _plan(row: OpenRow, columns: NDArray[Any], step: int, time: int) -> None:
    """Choose the group's pace, and the members that the row waits for. Until there is a pace, that is all of them."""
    pace = _median_pace(columns, time)
    row.pace = _pace_for_step(columns, step, time) if 0 < step < pace else pace
    row.is_planned, row.planned, row.awaited = True, time, 0
    for place in range(len(columns)):
        column: Column = columns[place]
        column.is_leading = not column.pace or row.pace / _LIKE <= column.pace <= row.pace * _LIKE
        column.is_awaited = column.is_leading and not column.is_in_row and (column.credit > 0 or not row.made)
        row.awaited += column.is_awaited


@inline
def _is_reporting(column: Column, time: int) -> bool:
    return column.pace > 0 and time - column.time <= _GONE * column.pace


@inline
def _median_pace(columns: NDArray[Any], time: int) -> float:
    """Of the members that are reporting; the faster, if two are in the middle."""
    for place in range(len(columns)):
        if _is_reporting(columns[place], time):
            pace: float = columns[place].pace
            faster = slower = count = 0
            for other in range(len(columns)):
                if _is_reporting(columns[other], time):
                    faster += columns[other].pace < pace
                    slower += columns[other].pace > pace
                    count += 1
            if 2 * faster < count and 2 * slower <= count:
                return pace
    return 0.0


@inline
def _pace_for_step(columns: NDArray[Any], step: int, time: int) -> float:
    """That of the slowest member that keeps up with the step, or else of the fastest."""
    slowest, fastest = 0.0, math.inf
    for place in range(len(columns)):
        column: Column = columns[place]
        if _is_reporting(column, time):
            fastest = min(fastest, column.pace)
            if column.pace <= _LIKE * step:
                slowest = max(slowest, column.pace)
    return max(slowest, fastest)


@inline
def _enter(row: OpenRow, column: Column, time: int, value: float) -> None:
    column.value, column.is_in_row = value, True
    column.held_until = time + int(_LIKE * column.pace) if column.pace > _LIKE * row.pace else time
    row.awaited -= column.is_awaited
    column.is_awaited = False
    if column.is_leading:
        row.began = row.began if row.has_begun else time
        row.has_begun, row.time = True, time


@inline
def _end_row(row: OpenRow, columns: NDArray[Any], step: int, row_times: Ints, rows: Floats, made: int) -> bool:
    """Write it at `made`, and say whether to keep it. A row that is a little early counts for the next step."""
    row_times[made] = row.time
    for place in range(len(columns)):
        column: Column = columns[place]
        is_held = column.held_until > row.time and column.points > 0
        rows[made, place] = column.value if column.is_in_row or is_held else math.nan
        column.credit = _GONE if column.is_in_row else max(column.credit - 1, 0)
        column.is_in_row = False
    row.has_begun = row.is_planned = False
    if step:
        interval = (row.time + int(min(row.pace, step) / 4)) // step
        if row.made and interval <= row.interval:
            return False
        row.interval = interval
    row.made += 1
    return True
