"""Sharp steps, by comparing the latest points with those just before them, which suits a level that wanders."""

import math

from detectors.jit import inline
from detectors.online.models.auto import feature, level, recent
from detectors.online.models.auto.feature import NORMAL_SD, ROUNDING, TINY, Z
from detectors.online.models.auto.recent import BRIEF, LASTING
from detectors.online.models.auto.state import STRAY, VALUES, AutoState

RECORD = 2.0
"""A step needs only five points if it is this many times as far as the stream has ever strayed."""

HUGE = 30.0
"""And if it is this many sd."""

LEAST_GAP = 1.15
"""Of a point's mean distance from the baseline. A young stream needs more, and a quarter of it is learnt from."""

BURST = 11
"""A step that lasts so many points is learnt from, so that a machine's usual runs prepare for its longer ones."""


@inline
def lasting(state: AutoState, loudness: float) -> tuple[float, float]:
    """The score and the width of the gap between the latest medians of five and all those just before them."""
    levels, gap, shorter = state.level, 0.0, 0.0
    least = max(state.extremes[STRAY].size, ROUNDING * abs(levels.means[0]))
    least *= LEAST_GAP * loudness * (1 + VALUES / state.position)
    if state.position > VALUES:
        first, last = recent.median5(state, LASTING - 1), recent.median5(state, LASTING - BURST)
        before, levels.jump_median = levels.jump_median, first
        earliest = recent.median5(state, VALUES - BRIEF - 1)
        if max(min(first, last) - max(before, earliest), min(before, earliest) - max(first, last)) > least / 4:
            shorter = _gap(state, math.copysign(1.0, first - before), least / 4, LASTING - BURST)
            gap = _gap(state, math.copysign(1.0, first - before), least / 4, 0)
    feature.learn(levels.jump, abs(shorter), state.stands_for, 1.0)
    score = feature.score(levels.jump, abs(gap))
    return (min(score, Z * abs(gap) / (least + TINY)) if gap and levels.count > LASTING else 0.0), gap


@inline
def _gap(state: AutoState, sign: float, least: float, newest: int) -> float:
    lowest, highest = math.inf, -math.inf
    for away in range(VALUES - BRIEF - LASTING):
        lowest = min(lowest, sign * recent.median5(state, max(LASTING - 1 - away, newest)))
        highest = max(highest, sign * recent.median5(state, LASTING + away))
        if lowest - highest <= least:
            return 0.0
    return sign * (lowest - highest)


@inline
def huge(state: AutoState, loudness: float) -> tuple[float, float]:
    """The score and the size of a step that all of the last five points have taken, less their own range."""
    strays, value = state.extremes[STRAY], recent.at(state, 0)
    is_far = abs(value - level.mean(state.level, 1)) > Z * strays.size
    if not is_far or not strays.precision[0] or state.level.count < 2 * BRIEF:
        return 0.0, 0.0
    lowest = highest = value
    for back in range(1, BRIEF + 1):
        lowest, highest = min(lowest, recent.at(state, back)), max(highest, recent.at(state, back))
    before = recent.median5(state, BRIEF + 1)
    size = max(2 * lowest - highest - before, 0.0) + min(2 * highest - lowest - before, 0.0)
    sd = max(NORMAL_SD * strays.size * feature.caution(strays.looks), recent.extent(state, 3 * BRIEF, BRIEF + 1) / 3)
    bar = max(RECORD * strays.peaks[int(size < 0)][0], HUGE * sd)
    return Z * abs(size) / (bar * loudness + ROUNDING * abs(before) + TINY), size
