"""Each channel's step: its median over the latest four rows, less its median over the four before.

A channel that follows the load ranges widely, so a sudden step can stay inside both its range and its relations. One
that is larger than the channel's own past steps raises a notice. The windows decide whether there is an alarm.
"""

import math

from detectors.arrays import Floats
from detectors.jit import inline
from detectors.joint.series import QUANTUM
from detectors.joint.state import Monitor, Step
from detectors.online.models.auto import feature
from detectors.online.models.auto.feature import MEMORY, NORMAL_SD, Z

SPAN = 4

DISCOUNT = 32
"""Looks that count as one. Records are common in a short past, so the margin over them starts wide and shrinks."""

LARGEST = 1e30
"""In a step's unit. It keeps single precision finite."""


@inline
def judge_steps(monitor: Monitor) -> float:
    """Score each channel's step, and let it learn. Give the highest score."""
    end, best = monitor.progress[0].pending, 0.0
    for channel in range(len(monitor.steps) if end >= 2 * SPAN else 0):
        step, size = (
            monitor.steps[channel],
            _median(monitor.rows, end, channel) - _median(monitor.rows, end - SPAN, channel),
        )
        step.score = 0
        if not math.isnan(size) and (size or step.unit):
            step.unit = step.unit or abs(size)
            _take(
                step, min(max(size / step.unit, -LARGEST), LARGEST), QUANTUM * monitor.resolution[channel] / step.unit
            )
        best = max(best, step.score)
        if monitor.progress[0].judged % MEMORY == 0:
            feature.next_generation(step)
    return best


@inline
def _take(step: Step, value: float, least_sd: float) -> None:
    step.score = min(feature.score(step, value), LARGEST)
    if feature.observe(step, value, 1.0):
        looks = min(step.looks, step.weight / SPAN) / DISCOUNT
        for side in range(2):
            sd = max(NORMAL_SD * step.size, least_sd, feature.recurring(step, side) / Z)
            step.precision[side] = feature.precision(sd, looks)


@inline
def _median(rows: Floats, end: int, channel: int) -> float:
    """Of the four rows before `end`, or NaN if a reading is missing."""
    a, b, c, d = rows[end - 4, channel], rows[end - 3, channel], rows[end - 2, channel], rows[end - 1, channel]
    if math.isnan(a + b + c + d):
        return math.nan
    return float(max(min(a, b), min(c, d)) + min(max(a, b), max(c, d))) / 2
