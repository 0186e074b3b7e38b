"""The threshold in force. With `false_alarm_every` it follows the stream's rate, so it is part of the state.

A model puts a GOAL in its plan and a PACE in its state. Its kernel calls `follow` at each point, then reads
`pace.threshold` and `pace.arl`.
"""

import math
from collections.abc import Callable

import numpy as np

from detectors.arrays import Floats
from detectors.durations import microseconds
from detectors.jit import inline
from detectors.online.settings import DEFAULT_ARL, MAX_ARL, MIN_ARL, DetectorSettings
from detectors.online.state import Record

RUNGS = 35
RUNG_ARLS = np.geomspace(MIN_ARL, MAX_ARL, RUNGS)
_RUNG = math.log(MAX_ARL / MIN_ARL) / (RUNGS - 1)

_KEPT = 1 - 1 / 1024
"""The rate is that of about the last 1,024 distinct times."""

GOAL = np.dtype(
    [
        ("period", "<f8"),  # `false_alarm_every` in microseconds, or 0
        ("arl", "<f8"),  # until the rate is known; infinite when `threshold` is given
        ("threshold", "<f8"),  # for that arl
        ("ladder", "<f8", (RUNGS,)),  # with a period: the thresholds at each half decade of arl
    ]
)

PACE = np.dtype(
    [
        ("arl", "<f8"),
        ("threshold", "<f8"),
        ("latest", "<i8"),  # time
        ("points", "<f8"),  # this and the rest fade at each new time
        ("gaps", "<f8"),  # between distinct times
        ("elapsed", "<f8"),  # their sum, without the longest
        ("longest", "<f8"),
    ]
)


def aim(goal: Record, settings: DetectorSettings, threshold_for: Callable[[float], float]) -> None:
    """Fill in a GOAL, given the model's threshold as a function of the arl."""
    if settings.threshold is not None:
        goal["arl"], goal["threshold"] = math.inf, settings.threshold
        return
    arl = settings.arl or DEFAULT_ARL
    goal["arl"], goal["threshold"] = arl, threshold_for(arl)
    if settings.false_alarm_every:
        goal["period"] = microseconds(settings.false_alarm_every)
        goal["ladder"] = [threshold_for(rung) for rung in RUNG_ARLS.tolist()]


def begin(goal: Record, pace: Record) -> None:
    """Set up the PACE of a blank state."""
    pace["arl"], pace["threshold"] = goal["arl"], goal["threshold"]


@inline
def follow(goal: Record, pace: Record, time: int) -> bool:
    """Take the time of a point, and tell whether `pace.arl` and `pace.threshold` moved, which is by 2% of arl or more.

    The arl is the period over the mean time that a point takes. So each point spends its share of the period however
    uneven the times are, and points that share a time share its gap. The longest gap counts as an outage, which says
    nothing about the rate. A time that runs backwards counts as the latest.
    """
    if not goal.period:
        return False
    if pace.points == 0:
        pace.latest = time
    elif time > pace.latest:
        gap = max(float(time) - float(pace.latest), 1.0)
        pace.latest = time
        pace.points *= _KEPT
        pace.gaps = pace.gaps * _KEPT + 1
        pace.elapsed = pace.elapsed * _KEPT + min(gap, pace.longest * _KEPT)
        pace.longest = max(gap, pace.longest * _KEPT)
    pace.points += 1
    if pace.elapsed == 0:
        return False
    duration = pace.elapsed * (pace.gaps + 1) / (pace.gaps - 1)  # typical gaps replace the longest and the open one
    arl = min(max(goal.period * pace.points / duration, MIN_ARL), MAX_ARL)
    if abs(arl - pace.arl) < 0.02 * arl:
        return False
    pace.arl, pace.threshold = arl, climb(goal.ladder, arl)
    return True


@inline
def climb(ladder: Floats, arl: float) -> float:
    """Interpolate between the thresholds for `RUNG_ARLS`."""
    height = math.log(arl / MIN_ARL) / _RUNG
    rung = min(int(height), RUNGS - 2)
    return float(ladder[rung] + (height - rung) * (ladder[rung + 1] - ladder[rung]))
