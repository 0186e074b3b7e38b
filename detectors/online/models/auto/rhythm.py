"""The test for a stall: a stream that has swung between two levels at a steady rhythm now stays put.

A pump that runs a fifth of the time moves its mean by half an sd when it stops, which the windows must let pass on so
restless a stream. A stay is a run of points, spikes and all, on one side of the line midway between the levels.
"""

import numpy as np

from detectors.online.models.auto import edge, spikes
from detectors.online.models.auto.compiling import Record, inline
from detectors.online.state import DOWN, UP

STEADY = 12
"""Regular cycles that make a rhythm. Under a third of those between random events pass for regular."""

_SHORTEST = 6
"""Points in a regular cycle. Independent noise makes four in five of its cycles shorter."""

LEEWAY = 1.5
"""A regular cycle is within this factor of the usual one."""

_BAR = 4.0
"""At the default `arl`, a stall is this many times the longest stay. Of random gaps, one in 1,800 is that far beyond
the twelve before it, and one in 4.6 million beyond the hundred before it."""

LASTING = 2 * edge.SIDE
"""Points in the shortest stall, so that an edge is found first."""

_STILL = 1 / 8
"""The variance within a stall, as a share of that of the swings. Swings that only fall short of the line keep more."""

_MEMORY = 256
"""Stays over which the longest fades: more than a week of hourly ones."""

RHYTHM = np.dtype(
    [
        ("side", "<i8"),  # of the stay under way
        ("length", "<i8"),
        ("total", "<f8"),  # of its points, in working units
        ("time", "<i8"),  # of its first point
        ("mean", "<f8"),  # of the stream, as it stood then
        ("line", "<f8"),  # likewise
        ("last_length", "<i8"),  # of the last stay above the line
        ("last_total", "<f8"),
        ("period", "<f8"),  # the usual one
        ("variance", "<f8"),  # the usual one between the two stays of a cycle
        ("regular", "<i8"),  # cycles, less two for each odd one
        ("longest", "<f8", (2,)),  # stay on each side
    ]
)


@inline
def take(rhythm: Record, point: float, mean: float, line: float, time: int) -> None:
    side = UP if point > line else DOWN
    if side != rhythm.side or not rhythm.length:
        if rhythm.length:
            _learn(rhythm)
        rhythm.side, rhythm.length, rhythm.total = side, 0, 0.0
        rhythm.time, rhythm.mean, rhythm.line = time, mean, line
    rhythm.length += 1
    rhythm.total += point


@inline
def _learn(rhythm: Record) -> None:
    """Take the stay that has ended. One below the line ends a cycle."""
    rhythm.longest[rhythm.side] = max(rhythm.longest[rhythm.side] * (1 - 1 / _MEMORY), rhythm.length)
    if rhythm.side == UP:
        rhythm.last_length, rhythm.last_total = rhythm.length, rhythm.total
    elif rhythm.last_length:
        period, rate = rhythm.last_length + rhythm.length, 0.25 if rhythm.regular else 1.0
        regular = (period >= _SHORTEST) & (period <= LEEWAY * rhythm.period) & (rhythm.period <= LEEWAY * period)
        rhythm.regular = min(rhythm.regular + 1, 3 * STEADY) if regular else max(rhythm.regular - 2, 0)
        rhythm.period += rate * (period - rhythm.period)
        if regular:
            swing = rhythm.last_total / rhythm.last_length - rhythm.total / rhythm.length
            rhythm.variance += rate * (rhythm.last_length * rhythm.length * (swing / period) ** 2 - rhythm.variance)


@inline
def stall(rhythm: Record) -> float:
    """The stay under way over its bar, or 0 with no rhythm."""
    if rhythm.regular < STEADY or rhythm.length < LASTING:
        return 0.0
    share: float = rhythm.length / (_BAR * rhythm.longest[rhythm.side])
    return share


@inline
def confirm(rhythm: Record, recent: Record, unit: float) -> bool:
    """Whether the swings have ceased, in the part of the stay that is kept. If not, the bar is doubled."""
    count, squares = min(rhythm.length, spikes.KEPT), 0.0
    level = spikes.level(recent, 0, count)
    for age in range(count):
        squares += ((spikes.back(recent, age) - level) / unit) ** 2
    still: bool = squares < _STILL * rhythm.variance * count
    if not still:
        rhythm.longest[rhythm.side] *= 2
    return still


@inline
def forget(rhythm: Record) -> None:
    rhythm.length = rhythm.last_length = rhythm.regular = 0
    rhythm.longest[UP] = rhythm.longest[DOWN] = 0.0
