"""The cost of a segment of rows: the sum of its channels' costs, each over the values that the channel has there."""

from collections.abc import Sequence
from typing import NamedTuple

import numba
import numpy as np

from detectors.arrays import Floats, Ints
from detectors.jit import inline, kernel
from detectors.offline.costs.base import Tables, segment_cost
from detectors.offline.costs.mean import MeanTables
from detectors.offline.costs.moments import add_compensated
from detectors.offline.joint.records import Records, pack, unpack

_TRUSTED = 1e-6
"""As in `moments`."""


class SummedTables(NamedTuple):
    first: Tables
    records: Records
    counts: Ints
    """Row t: how many values each channel has in the first t rows. It has no rows if nothing is missing."""

    def cost(self, start: int, end: int) -> float:
        return _summed(self, start, end)


class SummedMeanTables(NamedTuple):
    """The same for squared errors with nothing missing, several times as fast: a segment reads just two rows."""

    channels: SummedTables
    sums: Floats
    """Row t: each channel's sum over the first t rows."""
    squares: Floats
    """Item t: the sum of the squares of all channels over the first t rows."""

    def cost(self, start: int, end: int) -> float:
        squares, first, last = self.squares, np.uint64(start), np.uint64(end)
        error: float = squares[last] - squares[first] - _squared_distance(self.sums, start, end) / (end - start)
        # No sum is larger than the root of `end` times the squares, which bounds the digits that it can have lost.
        share = (error + 1.0) / (squares[last] + 1.0)
        if share > _TRUSTED and share * share * (end - start) > _TRUSTED**2 * end:
            return error if error > 0.0 else 0.0
        return _summed(self.channels, start, end)


def sum_tables(tables: Sequence[Tables], counts: Ints) -> Tables:
    summed = SummedTables(tables[0], pack(tables), counts)
    if len(counts) or not isinstance(tables[0], MeanTables):
        return summed
    size = len(tables[0].moments.running)
    means = SummedMeanTables(summed, np.empty((size, len(tables))), np.empty(size))
    _fill(means)
    return means


@inline
def _summed(tables: SummedTables, start: int, end: int) -> float:
    counts, total = tables.counts, 0.0
    for channel in range(len(tables.records)):
        first, last = (counts[start, channel], counts[end, channel]) if len(counts) else (start, end)
        if first < last:
            total += segment_cost(unpack(tables.first, tables.records, channel), first, last)
    return total


@numba.njit(fastmath={"reassoc"}, forceinline=True, _nrt=False)  # type: ignore[untyped-decorator]
def _squared_distance(sums: Floats, start: int, end: int) -> float:
    """The terms may be added in any order, so that several are added at once."""
    total = 0.0
    for channel in range(sums.shape[1]):
        difference = sums[np.uint64(end), channel] - sums[np.uint64(start), channel]
        total += difference * difference
    return total


@kernel
def _fill(means: SummedMeanTables) -> None:
    channels, sums, squares = means
    for row in range(len(squares)):
        total = lost = 0.0
        for channel in range(sums.shape[1]):
            running = unpack(channels.first, channels.records, channel).moments.running  # type: ignore[attr-defined]
            sums[row, channel] = running[row, 0]
            total, lost = add_compensated(total, lost, running[row, 1])
        squares[row] = total + lost
