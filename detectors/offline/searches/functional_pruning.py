"""One pass of dynamic programming over the last change in mean, with functional pruning (Rigaill's pDPA).

As a function of the last segment's mean, the cost of each start is a parabola. Every new point adds the same term to
all of them, so a start that is nowhere the lowest never will be. Only the lower envelope is kept: about ln n pieces on
noise, though a smooth trend keeps many more.

The envelope lags `min_size` points behind the end, so it holds only starts that are allowed, and stays exact.
"""

import math

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.jit import inline, kernel
from detectors.offline.control import Control
from detectors.offline.costs.moments import Moments, merged_moments
from detectors.offline.polling import stopped
from detectors.offline.searches.block_pruning import Starts

# A piece is a row: where it ends (it begins where the one before ends), its segment's start and first value, the
# segment's mean measured from that value, and the parabola's lowest cost.
_UPPER, _START, _ANCHOR, _MEAN, _COST = range(5)
_ROOM = 1024


def add_mean_segment(
    moments: Moments, previous: Floats, best: Floats, last: Starts, min_size: int, penalty: float, control: Control
) -> bool:
    """As `block_pruning.add_segment`, for the `mean` cost and a penalty that does not depend on lengths.

    Gives up, and returns False, if a trend makes the envelope too large to be of use.
    """
    # Means are placed relative to the point of the values' range that is nearest 0, which loses none of their digits.
    origin = float(np.clip(0.0, moments.values.min(), moments.values.max()))
    done = _sweep(moments, origin, previous, best, last, min_size, penalty, np.empty((2, _ROOM, 5)), control.flag)
    control.check()
    return done


@inline
def _put(pieces: Floats, row: int, upper: float, start: float, anchor: float, mean: float, cost: float) -> None:
    piece = np.uint64(row)
    pieces[piece, _UPPER] = upper
    pieces[piece, _START] = start
    pieces[piece, _ANCHOR] = anchor
    pieces[piece, _MEAN] = mean
    pieces[piece, _COST] = cost


@inline
def _admit(
    old: Floats, count: int, new: Floats, start: int, value: float, level: float, origin: float, scale: float
) -> int:
    """Cut the envelope off at `level`, the cost of a fresh `start`, then add that start's `value` to every piece.

    Returns the number of pieces written to `new`.
    """
    written, lower, covered = 0, -math.inf, -math.inf
    for row in range(count):
        piece = np.uint64(row)
        upper, anchor, mean, cost = old[piece, _UPPER], old[piece, _ANCHOR], old[piece, _MEAN], old[piece, _COST]
        if cost < level:
            length = start - old[piece, _START]
            middle, left, right = (anchor - origin) * scale + mean, lower, upper
            furthest = middle - lower if middle - lower > upper - middle else upper - middle
            if furthest * furthest * length >= level - cost:  # most pieces lie wholly below, and need no root
                reach = math.sqrt((level - cost) / length)
                left = middle - reach if middle - reach > lower else lower
                right = middle + reach if middle + reach < upper else upper
            # A reach under the spacing of floats leaves one point, which still counts.
            if left < right or left == right == middle:
                if left > covered:
                    _put(new, written, left, start, value, 0.0, level)
                    written += 1
                gap = (value - anchor) * scale - mean
                step = gap / (length + 1.0)
                _put(new, written, right, old[piece, _START], anchor, mean + step, cost + gap * step * length)
                written, covered = written + 1, right
        lower = upper
    if covered < math.inf:
        _put(new, written, math.inf, start, value, 0.0, level)
        written += 1
    return written


@kernel
def _sweep(
    moments: Moments,
    origin: float,
    previous: Floats,
    best: Floats,
    last: Starts,
    min_size: int,
    penalty: float,
    envelopes: Floats,
    flag: Ints,
) -> bool:
    """Returns False if it was stopped, or ran out of room for pieces."""
    values, scale = moments.values, moments.scale
    count, ahead = 0, min_size - 1
    for start in range(len(previous) - min_size):
        if stopped(flag) or 2 * count + 1 > envelopes.shape[1]:
            return False
        old, new = envelopes[start & 1], envelopes[1 - (start & 1)]
        count = _admit(old, count, new, start, values[start], previous[start], origin, scale)

        end = start + min_size
        ahead_mean = ahead_error = 0.0
        if ahead:
            ahead_mean, ahead_error = merged_moments(values, moments.tree, scale, start + 1, end)
        least, winner = math.inf, 0.0
        for row in range(count):
            piece = np.uint64(row)
            cost = new[piece, _COST]
            if ahead:
                length = start + 1 - new[piece, _START]
                gap = (values[start + 1] - new[piece, _ANCHOR]) * scale + ahead_mean - new[piece, _MEAN]
                cost += gap * gap * (length * ahead / (length + ahead))
            if cost < least:
                least, winner = cost, new[piece, _START]
        best[end], last[end] = least + ahead_error + penalty, winner
    return True
