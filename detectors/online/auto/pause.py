"""The end of a stall: the stream swings past its earlier mean again, as often as it used to. Values are in working
units, about the level at which it stalled."""

import math

import numpy as np

from detectors.online.auto.compiling import inline
from detectors.online.auto.scatter import FARTHEST
from detectors.online.layout import Record

_SWINGS = 4
"""At the default `arl`. They hold three whole cycles, and a spike or two is not enough."""

PAUSE = np.dtype(
    [
        ("mean", "<f8"),  # from before the stall; 0 while there is none
        ("variance", "<f8"),  # from then too
        ("patience", "<f8"),  # the stay that made it a stall
        ("age", "<i8"),
        ("stay", "<i8"),  # points since the last one beyond the mean
        ("swings", "<i8"),
        ("length", "<i8"),  # points from the first swing on
        ("total", "<f8"),  # of those before the latest, towards the mean
        ("latest", "<f8"),
        ("time", "<i8"),  # of the first
    ]
)


@inline
def begin(pause: Record, mean: float, variance: float, patience: int) -> None:
    pause.mean, pause.variance, pause.patience = mean, variance, patience
    pause.age, pause.stay, pause.swings = 0, 1, 0


@inline
def take(pause: Record, point: float, time: int) -> None:
    towards = point if pause.mean > 0 else -point
    if towards > abs(pause.mean):
        if not pause.swings:
            pause.length, pause.total, pause.latest, pause.time = 0, 0.0, 0.0, time
        pause.swings, pause.stay = pause.swings + (pause.stay > 0), 0
    else:
        pause.stay += 1
        if pause.stay > pause.patience:
            pause.swings = 0
    pause.age, pause.length = pause.age + 1, pause.length + 1
    farthest = abs(pause.mean) + FARTHEST * math.sqrt(pause.variance)
    pause.total, pause.latest = pause.total + pause.latest, min(max(towards, 0.0), farthest)


@inline
def ending(pause: Record) -> float:
    """The swings over their bar."""
    return pause.swings / _SWINGS if pause.mean and pause.swings > 1 else 0.0


@inline
def level(pause: Record) -> float:
    """The mean of the whole cycles since the first swing."""
    return math.copysign(pause.total / (pause.length - 1), pause.mean)
