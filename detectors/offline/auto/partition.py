"""The best segmentation among candidates, and its changes then moved to their best places."""

import math

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.jit import inline, kernel
from detectors.offline.auto.tables import AutoTables
from detectors.offline.cancellation import stopped
from detectors.offline.control import Control
from detectors.offline.costs.base import Tables, segment_cost

_BEAM = 48
"""The most starts kept alive, so that many candidates and few changes cannot make the search quadratic."""
_REACH = 32
_TOLERANCE = 1e6
"""Choosing needs costs to 0.001, not to nine digits, which on a series that strays far take many times as long."""


def partition(
    tables: AutoTables, candidates: Ints, variance_ratio: Floats, min_size: int, penalty: float, control: Control
) -> Ints:
    """The bounds of the segments. A change pays `penalty` times the `variance_ratio` where it stands.

    Each round drops what the moves before it made needless. The last moves nothing, so every change that is left pays.
    """
    tables = tables._replace(tolerance=_TOLERANCE)
    for moving in (True, True, False):
        places = np.concatenate(([0], candidates, [len(variance_ratio)]))
        penalties = penalty * variance_ratio[places.clip(max=len(variance_ratio) - 1)]
        previous = np.zeros(len(places), np.int64)
        _choose(tables, places, min_size, penalties, np.zeros(len(places)), previous, control.flag)
        control.check()
        bounds = places[_chosen(previous)]
        if moving:
            refine(tables, bounds, min_size, control)
        candidates = bounds[1:-1]
    return bounds


def refine(tables: Tables, bounds: Ints, min_size: int, control: Control) -> Ints:
    """Move each change to the best place between its neighbours. No move raises the cost."""
    _refine(tables, bounds, min_size, control.flag)
    control.check()
    return bounds


def _chosen(previous: Ints) -> list[int]:
    chain = [len(previous) - 1]
    while chain[-1]:
        chain.append(int(previous[chain[-1]]))
    return chain[::-1]


@kernel
def _choose(
    tables: AutoTables, places: Ints, min_size: int, penalties: Floats, best: Floats, previous: Ints, flag: Ints
) -> None:
    alive, totals, count = np.zeros(_BEAM + 1, np.int64), np.zeros(_BEAM + 1), 1
    split_penalty = tables.slope_penalty + (
        math.log(places[-1]) if tables.log_lengths else 0.0
    )  # the most a split adds
    for end in range(1, len(places)):
        if stopped(flag):
            return
        least = math.inf
        for slot in range(count):
            start = alive[slot]
            totals[slot] = -math.inf
            if places[end] - places[start] >= min_size:
                totals[slot] = best[start] + segment_cost(tables, places[start], places[end])
                if totals[slot] < least:
                    least, previous[end] = totals[slot], start
        best[end] = least + penalties[end]
        # A start that is a whole change behind starting afresh here stays behind. If there is no room, the worst goes.
        prune_at = best[end] + split_penalty + penalties[end]
        if count == _BEAM:
            worst = -math.inf
            for slot in range(count):  # loading a kernel that uses an array's `max` would import scipy
                worst = max(worst, totals[slot])
            prune_at = min(prune_at, worst)
        kept = 0
        for slot in range(count):
            if (totals[slot] < prune_at or totals[slot] == least or least == math.inf) and kept < _BEAM - 1:
                alive[kept] = alive[slot]
                kept += 1
        alive[kept] = end
        count = kept + 1


@kernel
def _refine(tables: Tables, bounds: Ints, min_size: int, flag: Ints) -> None:
    for change in range(1, len(bounds) - 1):
        if stopped(flag):
            return
        start, end = bounds[change - 1], bounds[change + 1]
        stride = (end - start) // _REACH + 1
        while True:
            bounds[change] = _best_nearby(tables, start, end, min_size, bounds[change], stride)
            if stride == 1:
                break
            stride = (stride + 7) // 8


@inline
def _best_nearby(tables: Tables, start: int, end: int, min_size: int, centre: int, stride: int) -> int:
    best, least = centre, math.inf
    for split in range(centre - _REACH * stride, centre + _REACH * stride + 1, stride):
        if start + min_size <= split <= end - min_size:
            total = segment_cost(tables, start, split) + segment_cost(tables, split, end)
            if total < least:
                best, least = split, total
    return best
