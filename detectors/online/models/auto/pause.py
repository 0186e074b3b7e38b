"""The end of a stall: the stream swings past its earlier line again, and much of its earlier mean is back.

Values are in working units, about the level at which it stalled.
"""

import math

import numpy as np

from detectors.online.models.auto.compiling import Record, inline
from detectors.online.models.auto.scatter import FARTHEST

_SWINGS = 4
"""At the default `arl`. They hold three whole cycles, and a spike or two is not enough."""

_SHARE = 1 / 3
"""Of the earlier mean. Stray spikes bring back less."""

PAUSE = np.dtype(
    [
        ("mean", "<f8"),  # from before the stall; 0 while there is none
        ("line", "<f8"),  # from then too
        ("variance", "<f8"),
        ("patience", "<f8"),  # the stay that made it a stall
        ("age", "<i8"),
        ("stay", "<i8"),  # points since the last one beyond the line
        ("swings", "<i8"),
        ("length", "<i8"),  # points from the first swing on
        ("total", "<f8"),  # of those
        ("level", "<f8"),  # the mean of the whole cycles among them
        ("time", "<i8"),  # of the first
    ]
)


@inline
def begin(pause: Record, mean: float, line: float, variance: float, patience: int) -> None:
    pause.mean, pause.line, pause.variance, pause.patience = mean, line, variance, patience
    pause.age, pause.stay, pause.swings = 0, 1, 0


@inline
def take(pause: Record, point: float, time: int) -> None:
    if point > pause.line if pause.mean > 0 else point < pause.line:
        if pause.stay:
            _swing(pause, time)
        pause.stay = 0
    else:
        pause.stay += 1
        if pause.stay > pause.patience:
            pause.swings = 0
    farthest = abs(pause.mean) + FARTHEST * math.sqrt(pause.variance)
    pause.age, pause.length = pause.age + 1, pause.length + 1
    pause.total += min(max(point, -farthest), farthest)


@inline
def _swing(pause: Record, time: int) -> None:
    if pause.swings and pause.total / pause.mean >= _SHARE * pause.length:
        pause.swings, pause.level = pause.swings + 1, pause.total / pause.length
    else:
        pause.swings, pause.length, pause.total, pause.time = 1, 0, 0.0, time


@inline
def ending(pause: Record) -> float:
    """The swings over their bar."""
    return pause.swings / _SWINGS if pause.mean and pause.swings > 1 else 0.0
