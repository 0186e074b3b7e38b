"""One pass of dynamic programming over the last change, for any cost."""

import math

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import Floats, Ints
from detectors.jit import kernel
from detectors.offline.control import Control
from detectors.offline.costs.base import Tables, segment_cost
from detectors.offline.penalties import Penalty
from detectors.offline.polling import stopped

Starts = NDArray[np.int32]


def add_segment(
    tables: Tables, previous: Floats, best: Floats, last: Starts, min_size: int, penalty: Penalty, control: Control
) -> None:
    """For each end from `min_size` on, minimise previous[start] + cost(start, end) + penalty over the start.

    The minimum goes to best[end] and its start to last[end]. An infinite previous[start] rules that start out.
    `previous` may be `best` itself, which allows any number of segments.
    """
    n = len(previous)
    charges = penalty.per_change + (np.log(np.arange(n).clip(1)) if penalty.log_lengths else np.zeros(n))
    starts, expiries = np.empty((2, n), dtype=np.int64)
    _sweep(tables, previous, best, last, min_size, charges, starts, expiries, np.empty(n), control.flag)
    control.check()


@kernel
def _sweep(
    tables: Tables,
    previous: Floats,
    best: Floats,
    last: Starts,
    min_size: int,
    charges: Floats,
    starts: Ints,
    expiries: Ints,
    totals: Floats,
    flag: Ints,
) -> None:
    count, never = 0, len(previous) + min_size
    for end in range(min_size, len(previous)):
        if stopped(flag):
            return
        if previous[end - min_size] < math.inf:
            starts[count], expiries[count] = end - min_size, never
            count += 1
        least, winner = math.inf, 0
        for slot in range(count):
            start = starts[slot]
            totals[slot] = previous[np.uint64(start)] + segment_cost(tables, start, end)
            charged = totals[slot] + charges[np.uint64(end - start)]
            if charged < least:
                least, winner = charged, start
        best[end], last[end] = least, winner

        # A start that does no better than starting afresh here never will, and its longer segment is charged no less.
        # But it is needed until a segment that starts here is long enough.
        kept, afresh = np.uint64(0), previous[end]
        for slot in range(count):
            expiry = expiries[slot]
            if expiry == never and totals[slot] >= afresh:
                expiry = end + min_size
            if expiry > end + 1:
                starts[kept], expiries[kept] = starts[slot], expiry
                kept += np.uint64(1)
        count = int(np.int64(kept))
