"""From a row to the next number of each series, and the windows' sums over them."""

import math

import numpy as np

from detectors.arrays import Floats
from detectors.jit import inline
from detectors.joint.state import (
    KINDS,
    LEVELS,
    MOVE_RESIDUAL,
    MOVES,
    OWN,
    RESIDUAL,
    SCALES,
    SHORT,
    SPANS,
    WINDOW,
    Monitor,
)

CLIP = 10.0
"""In sd. A reading counts for no more than this beside other channels, so that one channel cannot swamp them."""

FAR = 1e6
"""In sd. Nor for more than this on its own, which keeps every sum finite."""

QUANTUM = math.sqrt(1 / 12)
"""The standard deviation of rounding, in steps. No channel is taken to be more exact than that."""


@inline
def is_square(series: int) -> bool:
    return series < KINDS or series % KINDS == MOVE_RESIDUAL


@inline
def note_resolution(monitor: Monitor, row: Floats) -> None:
    for channel in range(len(row)):
        move, least = abs(row[channel] - monitor.latest[channel]), monitor.resolution[channel]
        if move > 0 and (move < least or not least):
            monitor.resolution[channel] = move


@inline
def standardise(monitor: Monitor, view: int, row: Floats, standard: Floats, clipped: Floats) -> None:
    """A reading that is missing, or of a channel that is not yet known, gives NaN."""
    for channel in range(len(row)):
        value = row[channel] - monitor.latest[channel] if view == MOVES else row[channel]
        sd = monitor.sd[view, channel]
        if sd and not math.isnan(value):
            deviation = (value - monitor.mean[view, channel]) / max(sd, QUANTUM * monitor.resolution[channel])
            standard[channel], clipped[channel] = min(max(deviation, -FAR), FAR), min(max(deviation, -CLIP), CLIP)
        else:
            standard[channel] = clipped[channel] = math.nan


@inline
def measure(monitor: Monitor, view: int, standard: Floats, clipped: Floats, weighted: Floats, series: Floats) -> int:
    """Set the series of one view, and give the number of channels in them. `weighted` is `precision @ clipped`."""
    known, distance = 0, 0.0
    for channel in range(len(standard)):
        first, residual = KINDS * (1 + channel), math.nan
        if not math.isnan(standard[channel]):
            known += 1
            distance += clipped[channel] * weighted[channel]
            residual = weighted[channel] / math.sqrt(monitor.precision[view, channel, channel])
        if view == LEVELS:
            series[first + OWN], series[first + RESIDUAL] = standard[channel], residual
        else:
            series[first + MOVE_RESIDUAL] = residual**2
    series[view] = distance / (known * monitor.progress[0].expected[view]) if known else math.nan
    return known


@inline
def usual(monitor: Monitor, series: int) -> float:
    return float(np.float32(monitor.windows[series, SHORT].centre ** 3))


@inline
def slide(monitor: Monitor, series: Floats) -> None:
    """A missing number counts as the usual one. In a series that is away it counts as the last: a gap is no return."""
    progress, history = monitor.progress[0], monitor.history
    progress.newest = (progress.newest + 1) % WINDOW
    for place in range(len(series)):
        value, windows = series[place], monitor.windows[place]
        if math.isnan(value):
            value = usual(monitor, place)
            for scale in range(SCALES if progress.departure else 0):
                if windows[scale].away:
                    value = history[progress.newest - 1, place]
        value = np.float64(np.float32(value))
        for scale in range(SCALES):
            windows[scale].sum += value - history[progress.newest - SPANS[scale], place]
        history[progress.newest, place] = value


@inline
def forget(monitor: Monitor, newest: int, oldest: int) -> None:
    """Put usual rows in the place of those from `newest` to before `oldest`, counted back from the latest."""
    for back in range(newest, oldest):
        row = monitor.history[monitor.progress[0].newest - back]
        for place in range(len(row)):
            value = usual(monitor, place)
            for scale in range(SCALES):
                monitor.windows[place, scale].sum += (np.float64(value) - row[place]) * (back < SPANS[scale])
            row[place] = value


@inline
def mean_distance(monitor: Monitor, scale: int) -> float:
    """The squared distance of a window's mean, times its span. The residuals' sums already hold the precision."""
    total, known, clip = 0.0, 0, CLIP * SPANS[scale]
    for channel in range(len(monitor.latest)):
        first = KINDS * (1 + channel)
        own, residual = monitor.windows[first + OWN, scale].sum, monitor.windows[first + RESIDUAL, scale].sum
        total += min(max(own, -clip), clip) * residual * math.sqrt(monitor.precision[LEVELS, channel, channel])
        known += monitor.sd[LEVELS, channel] > 0
    return float(total / (SPANS[scale] * max(known, 1) * monitor.progress[0].expected[LEVELS]))
