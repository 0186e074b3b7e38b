"""The threshold in force. With `false_alarm_every` it follows the stream's rate, so it is part of the state.

A kernel calls `update` at each point, and then reads the threshold and the arl from the state's `Rate`.
"""

import math
from collections.abc import Callable

import numpy as np

from detectors.durations import microseconds
from detectors.jit import inline
from detectors.online.options import DEFAULT_ARL, MAX_ARL, MIN_ARL, ChangeSettings
from detectors.online.state import TABLED_ARLS, Rate, Target
from detectors.online.structs import Array

ARLS = np.geomspace(MIN_ARL, MAX_ARL, TABLED_ARLS)
_LOG_STEP = math.log(MAX_ARL / MIN_ARL) / (TABLED_ARLS - 1)

_DECAY = 1 - 1 / 1024
"""The rate is that of about the last 1,024 distinct times."""


def set_target(target: Target, settings: ChangeSettings, threshold_for: Callable[[float], float]) -> None:
    if settings.threshold is not None:
        target.arl, target.threshold = math.inf, settings.threshold
        return
    target.arl = settings.arl or DEFAULT_ARL
    target.threshold = threshold_for(target.arl)
    if settings.false_alarm_every:
        target.period = microseconds(settings.false_alarm_every)
        target.thresholds = list(map(threshold_for, ARLS.tolist()))


@inline
def update(target: Target, rate: Rate, time: int) -> bool:
    """Take the time of a point, and tell whether the arl and the threshold moved, which is by 2% of arl or more.

    The arl is the period over the mean time that a point takes. So each point spends its share of the period however
    uneven the times are, and points that share a time share its gap. The longest gap counts as an outage, which says
    nothing about the rate. A time that runs backwards counts as the latest.
    """
    if not target.period:
        return False
    if rate.points == 0:
        rate.latest_time = time
    elif time > rate.latest_time:
        gap = max(float(time) - float(rate.latest_time), 1.0)
        rate.latest_time = time
        rate.points *= _DECAY
        rate.gaps = rate.gaps * _DECAY + 1
        rate.elapsed = rate.elapsed * _DECAY + min(gap, rate.longest_gap * _DECAY)
        rate.longest_gap = max(gap, rate.longest_gap * _DECAY)
    rate.points += 1
    if rate.elapsed == 0:
        return False
    duration = rate.elapsed * (rate.gaps + 1) / (rate.gaps - 1)  # typical gaps replace the longest and the open one
    arl = min(max(target.period * rate.points / duration, MIN_ARL), MAX_ARL)
    if abs(arl - rate.arl) < 0.02 * arl:
        return False
    rate.arl, rate.threshold = arl, interpolate(target.thresholds, arl)
    return True


@inline
def interpolate(thresholds: Array[float], arl: float) -> float:
    """The threshold for an arl, given those for `ARLS`."""
    place = math.log(arl / MIN_ARL) / _LOG_STEP
    below = min(int(place), TABLED_ARLS - 2)
    return thresholds[below] + (place - below) * (thresholds[below + 1] - thresholds[below])
