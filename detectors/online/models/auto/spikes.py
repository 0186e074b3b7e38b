"""The latest points, and the limit that keeps a spike among them from counting for much.

A point is pulled in to a few typical deviations from the median of the last nine. A lasting step moves that median at
its fifth point, and passes whole from then on. Everything here is in the stream's own units, and nothing is squared.
"""

import numpy as np

from detectors.online import resolution as grid
from detectors.online.models.auto.compiling import Record, inline

KEPT = 128
"""Points kept, among which a change is placed exactly."""

PRIMING = 18
"""Points that give the first typical deviation, before anything else is learnt."""

_REACH = 3.5
"""Typical deviations: about 2.7 sd, which leaves 99% of normal noise untouched."""

_MEMORY = 256
"""Points. The typical deviation is then known to 5%, and still follows noise that grows or shrinks."""

RECENT = np.dtype(
    [
        ("count", "<i8"),
        ("median", "<f8"),
        ("deviation", "<f8"),  # the mean distance of a limited point from the median
        ("trimmed", "<f8"),  # the mean of what the limit takes off, which is not 0 in skewed noise
        ("grid", grid.Resolution.dtype),  # of the readings, with any cycle still in them
        ("values", "<f8", (KEPT,)),
        ("times", "<i8", (KEPT,)),
    ]
)


@inline
def take(recent: Record, reading: float, value: float, time: int) -> float:
    """Keep `value`, which is the reading less its cycle, and return it limited."""
    recent.values[recent.count & (KEPT - 1)], recent.times[recent.count & (KEPT - 1)] = value, time
    recent.count += 1
    limit = reach(recent)
    grid.update(recent.grid, reading)
    if recent.count < PRIMING:
        recent.median = value
        return value
    recent.median = _median_of_nine(recent, 0)
    if recent.count == PRIMING:
        recent.deviation = median_move(recent)
        return float(recent.median)
    distance = value - recent.median
    limited = min(max(distance, -limit), limit)
    rate = 1 / min(recent.count, _MEMORY)
    recent.deviation += rate * (abs(limited) - recent.deviation)
    excess = min(max(distance - limited, -10 * limit), 10 * limit)  # one wild reading is not skew
    recent.trimmed += (excess - recent.trimmed) / min(recent.count, 16 * _MEMORY)
    return value if limited == distance else float(recent.median + limited)


@inline
def reach(recent: Record) -> float:
    """How far from the median a point may lie. One tick of a rounded reading is never a spike.

    The first move and its return need not be ticks: on a flat stream they may as well be a dropout.
    """
    limit: float = max(_REACH * recent.deviation, recent.grid.step if recent.grid.moves > 2 else 0.0)
    return limit


@inline
def back(recent: Record, age: int) -> float:
    """The value `age` points before the latest."""
    value: float = recent.values[(recent.count - 1 - age) & (KEPT - 1)]
    return value


@inline
def time_back(recent: Record, age: int) -> int:
    time: int = recent.times[(recent.count - 1 - age) & (KEPT - 1)]
    return time


@inline
def level(recent: Record, newest: int, count: int) -> float:
    """The mean of `count` points, at least nine, from the age `newest` back, with their spikes limited."""
    median, limit, total = _median_of_nine(recent, newest + (count - 9) // 2), reach(recent), 0.0
    for age in range(newest, newest + count):
        total += min(max(back(recent, age) - median, -limit), limit)
    return median + total / count


@inline
def median_of_three(recent: Record) -> float:
    return _triple(recent, 0)[1]


@inline
def median_move(recent: Record) -> float:
    """Between neighbours among the latest `PRIMING` points. Neither a spike nor a step disturbs it."""
    median = np.inf
    for age in range(PRIMING - 1):
        move, no_larger = abs(back(recent, age) - back(recent, age + 1)), 0
        for other in range(PRIMING - 1):
            no_larger += abs(back(recent, other) - back(recent, other + 1)) <= move
        if 2 * no_larger >= PRIMING:
            median = min(median, move)
    return median


@inline
def _median_of_nine(recent: Record, age: int) -> float:
    """Of three sorted triples: the middle of the highest low, the middle middle and the lowest high."""
    first, second, third = _triple(recent, age), _triple(recent, age + 3), _triple(recent, age + 6)
    middle = _sorted(first[1], second[1], third[1])[1]
    return _sorted(max(first[0], second[0], third[0]), middle, min(first[2], second[2], third[2]))[1]


@inline
def _triple(recent: Record, age: int) -> tuple[float, float, float]:
    return _sorted(back(recent, age), back(recent, age + 1), back(recent, age + 2))


@inline
def _sorted(first: float, second: float, third: float) -> tuple[float, float, float]:
    low, high = min(first, second), max(first, second)
    return min(low, third), max(low, min(high, third)), max(high, third)
