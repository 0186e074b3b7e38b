"""Observations in memory: what formats produce and the store keeps."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from detectors.arrays import Floats, Ints
from service.core.times import NO_TIME

_PAIR = np.dtype([("time", "<i8"), ("value", "<f8")])
POINT_BYTES = _PAIR.itemsize


def time_order(times: Ints) -> Ints:
    """The positions that sort `times`. Ties keep their order, read from the end if the series is newest first."""
    steps = np.diff(times)
    if (steps < 0).any() and not (steps > 0).any():
        return np.arange(len(times))[::-1]
    return np.argsort(times, kind="stable")


class Points(NamedTuple):
    """Times and values of equal length, in time order."""

    times: Ints
    values: Floats

    @property
    def size(self) -> int:
        return len(self.times)

    def take(self, which: slice | np.ndarray) -> "Points":
        return Points(self.times[which], self.values[which])

    def in_time_order(self) -> "Points":
        """Sorted by time; ties keep their order."""
        if self.size < 2 or (self.times[1:] >= self.times[:-1]).all():
            return self
        return self.take(np.argsort(self.times, kind="stable"))

    def pack(self) -> bytes:
        if len(self.times) == 1:
            return self.times.tobytes() + self.values.tobytes()
        pairs = np.empty(self.size, _PAIR)
        pairs["time"], pairs["value"] = self
        return pairs.tobytes()

    @staticmethod
    def unpack(packed: bytes) -> "Points":
        pairs = np.frombuffer(packed, _PAIR)
        return Points(pairs["time"].copy(), pairs["value"].copy())

    @staticmethod
    def join(parts: Sequence["Points"]) -> "Points":
        if len(parts) < 2:
            return parts[0] if parts else NO_POINTS
        return Points(np.concatenate([part.times for part in parts]), np.concatenate([part.values for part in parts]))


NO_POINTS = Points(np.empty(0, np.int64), np.empty(0))


Labels = dict[str, str]
"""What another tool calls a series: its tags or labels."""


class Batch(NamedTuple):
    """What one request holds for one stream. `untimed` values get their time on arrival."""

    timed: Points
    untimed: Floats
    missing: int

    @property
    def size(self) -> int:
        return len(self.timed.times) + len(self.untimed)

    def without(self, missing_values: Sequence[float]) -> "Batch":
        """With these values counted as missing."""
        timed = self.timed.take(~np.isin(self.timed.values, missing_values))
        untimed = self.untimed[~np.isin(self.untimed, missing_values)]
        return Batch(timed, untimed, self.missing + self.size - timed.size - len(untimed))

    @staticmethod
    def of(values: Floats, times: Ints | None = None) -> "Batch":
        """From values with NaN for missing, and times in any order with NO_TIME for none."""
        absent = np.isnan(values)
        if missing := int(np.count_nonzero(absent)):
            values, times = values[~absent], None if times is None else times[~absent]
        if times is None:
            return Batch(NO_POINTS, values, missing)
        points = Points(times, values).in_time_order()
        untimed = int(points.times.searchsorted(NO_TIME, "right"))
        return Batch(points.take(slice(untimed, None)), points.values[:untimed], missing)

    @staticmethod
    def single(value: float, time: int = NO_TIME) -> "Batch":
        """What `of` gives for one point, at a fraction of the cost."""
        if value != value:
            return Batch(NO_POINTS, NO_POINTS.values, 1)
        if time == NO_TIME:
            return Batch(NO_POINTS, np.array((value,)), 0)
        return Batch(Points(np.array((time,)), np.array((value,))), NO_POINTS.values, 0)

    @staticmethod
    def of_pairs(points: Sequence[tuple[float, int]]) -> "Batch":
        """From a value and a time for each point."""
        if len(points) == 1:
            return Batch.single(*points[0])
        values, times = zip(*points, strict=True)
        return Batch.of(np.array(values), np.array(times))
