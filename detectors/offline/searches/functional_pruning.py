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
from detectors.offline.cancellation import stopped
from detectors.offline.control import Control
from detectors.offline.costs.moments import Moments, merged_moments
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
    done = _sweep(moments, origin, previous, best, last, min_size, penalty, np.empty((2 * _ROOM, 5)), control.flag)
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
    pieces: Floats, old: int, count: int, new: int, start: int, value: float, level: float, origin: float, scale: float
) -> tuple[int, float, float]:
    """Cut the envelope off at `level`, the cost of a fresh `start`, then add that start's `value` to every piece.

    It is read from row `old` on and written from row `new` on. Returns how many pieces it then has,
    the lowest cost among them, and its start.
    """
    written, lower, covered = new, -math.inf, -math.inf
    least, winner = level, float(start)
    for row in range(old, old + count):
        piece = np.uint64(row)
        upper, cost = pieces[piece, _UPPER], pieces[piece, _COST]
        anchor, mean = pieces[piece, _ANCHOR], pieces[piece, _MEAN]
        if cost < level:
            since = pieces[piece, _START]
            length = start - since
            middle, left, right = (anchor - origin) * scale + mean, lower, upper
            furthest = middle - lower if middle - lower > upper - middle else upper - middle
            if furthest * furthest * length >= level - cost:  # most pieces lie wholly below, and need no root
                reach = math.sqrt((level - cost) / length)
                left = middle - reach if middle - reach > lower else lower
                right = middle + reach if middle + reach < upper else upper
            # A reach under the spacing of floats leaves one point, which still counts.
            if left < right or left == right == middle:
                if left > covered:
                    _put(pieces, written, left, start, value, 0.0, level)
                    written += 1
                gap = (value - anchor) * scale - mean
                step = gap / (length + 1.0)
                cost += gap * step * length
                _put(pieces, written, right, since, anchor, mean + step, cost)
                if cost <= least:
                    least, winner = cost, since
                written, covered = written + 1, right
        lower = upper
    if covered < math.inf:
        _put(pieces, written, math.inf, start, value, 0.0, level)
        written += 1
    return written - new, least, winner


@inline
def _lowest_ahead(
    moments: Moments, pieces: Floats, first: int, count: int, reached: int, end: int
) -> tuple[float, float]:
    """The lowest cost, and its start, once the points from `reached` up to `end` are added to every piece."""
    values, scale, ahead = moments.values, moments.scale, end - reached
    ahead_mean, ahead_error = merged_moments(values, moments.tree, scale, reached, end)
    least, winner = math.inf, 0.0
    for row in range(first, first + count):
        piece = np.uint64(row)
        length = reached - pieces[piece, _START]
        gap = (values[reached] - pieces[piece, _ANCHOR]) * scale + ahead_mean - pieces[piece, _MEAN]
        cost = pieces[piece, _COST] + gap * gap * (length * ahead / (length + ahead))
        if cost < least:
            least, winner = cost, pieces[piece, _START]
    return least + ahead_error, winner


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
    count, room = 0, len(envelopes) // 2
    for start in range(len(previous) - min_size):
        if stopped(flag) or 2 * count + 1 > room:
            return False
        old, new = room * (start & 1), room * (1 - (start & 1))
        count, least, winner = _admit(envelopes, old, count, new, start, values[start], previous[start], origin, scale)
        end = start + min_size
        if min_size > 1:
            least, winner = _lowest_ahead(moments, envelopes, new, count, start + 1, end)
        best[end], last[end] = least + penalty, winner
    return True
