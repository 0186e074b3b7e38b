"""The test for a stall: a stream that has crossed its mean at a steady rhythm now stays on one side of it.

A pump that runs a fifth of the time moves its mean by half an sd when it stops, which the windows must let pass on so
restless a stream. A stay is a run of points on one side of the mean, spikes and all.
"""

import numpy as np

from detectors.online.auto import edge
from detectors.online.auto.compiling import inline
from detectors.online.layout import DOWN, UP, Record

STEADY = 12
"""Regular stays that make a rhythm. About half of those between random events pass for regular, and fewer in noise."""

_SHORTEST = 4
"""Points in a regular stay. Independent noise makes seven in eight of its stays shorter."""

LEEWAY = 2.0
"""A regular stay is within this factor of the usual one."""

_BAR = 4.0
"""At the default `arl`, a stall is this many times the longest stay. Of random gaps, one in 1,800 is that far beyond
the twelve before it, and one in 4.6 million beyond the hundred before it."""

_MEMORY = 256
"""Stays over which the longest fades: more than a week of hourly ones."""

_STAYS = np.dtype([("usual", "<f8"), ("longest", "<f8"), ("regular", "<f8")])

RHYTHM = np.dtype(
    [
        ("side", "<i8"),  # of the stay under way
        ("length", "<i8"),
        ("time", "<i8"),  # of its first point
        ("mean", "<f8"),  # as it stood then, in working units
        ("stays", _STAYS, (2,)),  # the finished ones, on each side
    ]
)


@inline
def take(rhythm: Record, point: float, mean: float, time: int) -> None:
    side = UP if point > mean else DOWN
    if side != rhythm.side or not rhythm.length:
        _learn(rhythm.stays[rhythm.side], rhythm.length)
        rhythm.side, rhythm.length, rhythm.time, rhythm.mean = side, 0, time, mean
    rhythm.length += 1


@inline
def _learn(stays: Record, length: int) -> None:
    regular = (length >= _SHORTEST) & (length <= LEEWAY * stays.usual) & (stays.usual <= LEEWAY * length)
    stays.regular = min(stays.regular + 1, 4 * STEADY) if regular else stays.regular // 2
    stays.usual += (length - stays.usual) / 4
    stays.longest = max(stays.longest * (1 - 1 / _MEMORY), length)


@inline
def stall(rhythm: Record) -> float:
    """The stay under way over its bar. 0 with no rhythm, or while an edge may yet explain it."""
    if rhythm.length < 2 * edge.SIDE:
        return 0.0
    stays = rhythm.stays[rhythm.side]
    return rhythm.length / (_BAR * stays.longest) if stays.regular >= STEADY else 0.0


@inline
def forget(rhythm: Record) -> None:
    rhythm.length = 0
    for side in range(2):
        rhythm.stays[side].usual = rhythm.stays[side].longest = rhythm.stays[side].regular = 0.0
