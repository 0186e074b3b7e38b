"""One pass of dynamic programming over the last change, for any cost, ruling out whole blocks of starts at once.

Splitting a segment never raises its cost. So for every start in a block that lies before `edge`,

    previous[start] + cost(start, end) >= floor + cost(edge, end),

where the block's `floor` is the least previous[start] + cost(start, edge). Blocks nest, and one is opened only if that
bound beats the best start so far. Unlike PELT's rule alone, this also prunes where nothing changes.
"""

import math

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import Floats, Ints
from detectors.jit import inline, kernel
from detectors.offline.cancellation import stopped
from detectors.offline.control import Control
from detectors.offline.costs.base import Tables, segment_cost
from detectors.offline.penalties import Penalty

Starts = NDArray[np.int32]

_BITS = 3
"""A block holds 2 ** _BITS smaller ones."""
_MARGIN = 4
"""A block's edge lies this far past its starts, and serves ends this far past it: fewer points fit far too well."""


def add_segment(
    tables: Tables, previous: Floats, best: Floats, last: Starts, min_size: int, penalty: Penalty, control: Control
) -> None:
    """For each end from `min_size` on, minimise previous[start] + cost(start, end) + penalty over the start.

    The minimum goes to best[end] and its start to last[end]. An infinite previous[start] rules that start out.
    `previous` may be `best` itself, which allows any number of segments.
    """
    n = len(previous)
    charges = np.log(np.arange(n).clip(1)) if penalty.log_lengths else np.zeros(1)
    floors = np.empty(2 * (n >> _BITS) + 2)
    _sweep(tables, previous, best, last, min_size, penalty.per_change, charges, floors, control.flag)
    control.check()


@inline
def _total(tables: Tables, before: float, start: int, end: int) -> float:
    return before + segment_cost(tables, start, end)


@kernel
def _sweep(
    tables: Tables,
    previous: Floats,
    best: Floats,
    last: Starts,
    min_size: int,
    penalty: float,
    charges: Floats,
    floors: Floats,
    flag: Ints,
) -> None:
    """`charges` is by length, and its last item serves all greater lengths."""
    longest, span = len(charges) - 1, len(previous) - 1
    lag = max(2 * _MARGIN - min_size, 0)
    winner = oldest = beaten = beaten_at = 0
    rival = -math.inf  # no start but the winner has a lower total
    for end in range(min_size, len(previous)):
        newest = end - min_size
        size, shift = 1 << _BITS, _BITS
        ripe = newest + 1 - lag
        while ripe > 0 and ripe & (size - 1) == 0:
            floor = math.inf
            for start in range(max(ripe - size, oldest), ripe):
                if stopped(flag):
                    return
                floor = min(floor, _total(tables, previous[np.uint64(start)], start, ripe + _MARGIN))
            floors[(span >> shift) + (ripe >> shift)] = floor
            size, shift = size << _BITS, shift + _BITS

        least = _total(tables, previous[np.uint64(winner)], winner, end) + charges[min(end - winner, longest)]
        rival = _total(tables, rival, end - 1, end)
        fresh = _total(tables, previous[np.uint64(newest)], newest, end) + charges[min(min_size, longest)]
        rival = min(rival, fresh)
        searched = rival < least
        if searched:
            if end >= beaten_at + min_size:
                oldest = beaten
            edge, shift, rival, holder = newest + 1, 0, math.inf, winner
            while edge > oldest:
                if stopped(flag):
                    return
                if shift == 0:
                    start, before = edge - 1, previous[np.uint64(edge - 1)]
                elif edge > ripe or edge - (1 << shift) <= holder < edge:
                    shift -= _BITS
                    continue
                else:
                    start, before = edge + _MARGIN, floors[(span >> shift) + (edge >> shift)]
                total = _total(tables, before, start, end) + charges[min(end - start, longest)]
                if total >= least:
                    if shift or start != holder:
                        rival = min(rival, total)
                elif shift:
                    shift -= _BITS
                    continue
                else:
                    rival, least, winner = min(rival, least), total, start
                edge -= 1 << shift
                while edge > 0 and edge & ((1 << (shift + _BITS)) - 1) == 0:
                    shift += _BITS
        best[end], last[end] = least + penalty, winner

        # PELT's rule: a start that does no better than starting afresh here never will. But it is needed until a
        # segment that starts here is long enough.
        if searched and oldest == beaten and previous[end] < math.inf:
            while beaten < winner and _total(tables, previous[beaten], beaten, end) >= previous[end]:
                if stopped(flag):
                    return
                beaten, beaten_at = beaten + 1, end
