"""Each window against its own past, by the default detector's rule, with a margin that suits the machine.

There are a dozen windows for each channel, so on real telemetry one of them sets a record all the time. The margin
over the recurring peaks is therefore small on steady noise, and grows with the machine's irregularity.
"""

import math

import numpy as np

from detectors.arrays import Floats
from detectors.jit import inline
from detectors.joint.series import is_square, mean_distance
from detectors.joint.state import (
    KINDS,
    LEVELS,
    MEAN_DISTANCE,
    MOVE_DISTANCE,
    MOVES,
    RESIDUAL,
    SCALES,
    SHORT,
    SPANS,
    Monitor,
    Window,
    is_of_moves,
)
from detectors.online.models.auto import feature
from detectors.online.models.auto.feature import MEMORY, NORMAL_SD, SEPARATION, Z

MARGIN = 1.2
OUTLIER = 1.4
"""The bar over the recurring peak, and the most that the highest peak counts for beside the third highest."""

STEADY = 1.3
WIDEST = 4.0
"""An irregularity up to the first is steady noise. Beyond, the margin grows as its square, by at most the second."""

JUMP = 3.0
"""During a departure, a short window is news if it goes this many times as far as it has since the first alarm."""

NEARING = 0.7
"""A window is away from when it passes this part of the threshold until it is back."""

REMNANT = 0.25
"""A window is back when it scores under 1, or is down to this part of its peak."""

ROOT_SD = math.sqrt(2 / 9)
"""Of the cube root of a mean of n normal squares, times the root of n (Wilson and Hilferty, 1931)."""

RESIDUAL_LOOKS = 4
"""A relation is learnt sooner than the range of the load behind it, so a residual may count so many times the looks."""

GROWTH = 0.7
"""While channels are many beside the looks, the ridge shrinks residuals. They outgrow their past by up to this part."""

DISCOUNT = 1.5
"""An irregular machine's looks are divided by its widening to this power: its past shows less of what it can do."""

_is_of_moves = inline(is_of_moves)

BEST, OVER, AWAY = 0, 1, 2
"""Rows of `standing`. For each span: the highest score that is news, whether any is over the threshold, and away."""


@inline
def judge(monitor: Monitor, threshold: float, series: Floats, standing: Floats) -> None:
    """Score every window, and let it learn. Long windows do not learn from an extreme, which they may yet forget."""
    progress, widening = monitor.progress[0], widening_of(monitor)
    progress.score = 0.0
    progress.judged += not progress.departure
    is_extreme = progress.extreme > 0
    for scale in range(SCALES):
        best, is_over, is_away = 0.0, False, False
        for place in range(len(series) if progress.judged >= SPANS[scale] else 0):
            window, value = monitor.windows[place, scale], _value(monitor, place, scale)
            score = feature.score(window, max(value, 0.0) if is_square(place) else value)
            if score > NEARING * threshold:
                window.away = math.copysign(1.0, value)
            elif window.away and _is_back(window, value, score):
                window.away = 0
            is_over, is_away = is_over or score > threshold, is_away or window.away != 0
            if progress.departure:
                score *= _is_jump(window, value, is_extreme) and scale < SHORT
            elif not math.isnan(series[place]) and not (is_extreme and scale >= SHORT):
                if is_square(place) and score < threshold:
                    window.centre += value / (1 + (window.weight + window.points) / 4)
                if feature.observe(window, value, 1.0):
                    set_bar(monitor, place, scale, widening)
            best = max(best, score)
            if score > progress.score:
                progress.score, progress.series, progress.scale = score, place, scale
        standing[BEST, scale], standing[OVER, scale], standing[AWAY, scale] = best, is_over, is_away
        if scale == SHORT - 1 and progress.age > progress.warm_up:
            is_extreme = is_extreme or progress.score > threshold
    if progress.judged % MEMORY == 0 and not progress.departure:
        for place in range(len(series)):
            for scale in range(SCALES):
                feature.next_generation(monitor.windows[place, scale])


@inline
def _value(monitor: Monitor, series: int, scale: int) -> float:
    """The window's mean. Of squares, its cube root less the usual one, which is close to normal."""
    window = monitor.windows[series, scale]
    mean: float = mean_distance(monitor, scale) if series == MEAN_DISTANCE else window.sum / SPANS[scale]
    if not is_square(series):
        return mean
    root: float = np.cbrt(max(mean, 0.0))
    window.centre = window.centre or root
    return root - float(window.centre)


@inline
def _is_back(window: Window, value: float, score: float) -> bool:
    return bool(window.away * value <= 0 or score < 1 or abs(value) < REMNANT * window.peak[int(value < 0)])


@inline
def _is_jump(window: Window, value: float, is_extreme: bool) -> bool:
    """Take a value of a departure, all of which is one excursion."""
    for side in range(2):
        if not is_extreme:
            window.reach[side] = window.peak[side]
        window.peak[side] = max(window.peak[side], -value if side else value)
    return abs(value) > JUMP * window.reach[int(value < 0)]


@inline
def _size(window: Window) -> float:
    """The mean absolute value, with the excursion under way."""
    return (window.size * window.weight + window.total + 1e-9) / (window.weight + window.points + 1e-9)


@inline
def widening_of(monitor: Monitor) -> float:
    """The factor on every margin.

    The irregularity is how much the size of the moves varies, over how much it would on steady normal noise. That
    hardly depends on the noise's autocorrelation: 3/2 allows for the most that differences of such noise have.
    """
    moves = monitor.windows[MOVE_DISTANCE, SHORT]
    squares = SPANS[SHORT] * _freedom(monitor, MOVE_DISTANCE)
    irregularity = NORMAL_SD * _size(moves) / max(moves.centre, 0.01) / (ROOT_SD * math.sqrt(1.5 / squares))
    return float(min(max(irregularity / STEADY, 1.0) ** 2, WIDEST))


@inline
def set_bar(monitor: Monitor, series: int, scale: int, widening: float) -> None:
    """No window is taken to be steadier than on independent noise, or to have more looks than two for each span."""
    window, span, squares = monitor.windows[series, scale], SPANS[scale], _freedom(monitor, series)
    if is_square(series):
        least = ROOT_SD / math.sqrt(squares * (1 if series == MEAN_DISTANCE else span))
        wider = widening ** (0.25 if series < KINDS else 0.5)  # the group's windows are few, so they set fewer records
    else:  # a long mean evens out irregular noise, unless the series wanders
        wander = min(_size(monitor.windows[series, SCALES - 1]) / _size(monitor.windows[series, SHORT - 1]), 1.0)
        least, wider = 1 / math.sqrt(span), max(1 + (widening**2 - 1) * wander**2, widening * (scale < SHORT))
    sd = max(NORMAL_SD * window.size, least)
    learnt = monitor.progress[0].looks[_view(series)]
    if series >= KINDS and series % KINDS == RESIDUAL:
        sd *= 1 + GROWTH * len(monitor.latest) / (len(monitor.latest) + learnt)
        learnt *= RESIDUAL_LOOKS
    looks = min(window.looks, 2 * window.weight / span, learnt)
    looks = looks / min(wider, widening) ** DISCOUNT * (window.weight > SEPARATION)
    for side in range(2):
        peak = feature.recurring(window, side)
        peak = max(peak, min(window.peaks[side][0], OUTLIER * peak))
        bar = max(MARGIN * wider * peak, window.tolerated[side])
        window.precision[side] = feature.precision(max(sd, bar / Z), looks)


@inline
def _view(series: int) -> int:
    return MOVES if _is_of_moves(series) else LEVELS


@inline
def _freedom(monitor: Monitor, series: int) -> float:
    """The number of independent squares in one number of a series of squares."""
    expected = monitor.progress[0].expected[_view(series)]
    return float(max(expected * len(monitor.latest), 1.0)) if series < KINDS else 1.0
