"""The daily and the weekly profile, in local time, and how far the stream is from the one that fits better."""

import math

import numpy as np

from detectors.jit import inline
from detectors.online.models.auto import feature, recent
from detectors.online.models.auto.feature import SEPARATION, TINY, WANDER, Z
from detectors.online.models.auto.recent import BRIEF
from detectors.online.models.auto.state import (
    DAILY_SLOTS,
    MOVE,
    SPANS,
    WEEKLY_SLOTS,
    AutoParameters,
    AutoState,
    Period,
    Routine,
)

DAY = 86_400_000_000

RATE = 0.25
"""The share of a slot's profile that each new day or week replaces."""

USEFUL = 0.35
"""A profile is used if it leaves no more than this share of the error that the baseline leaves."""

_UNSEEN, _SEEN_ONCE = 0, -1
"""A slot's error is kept as one of these marks, or as a bfloat16: the upper half of a single-precision number."""

LEAST_MISS = 5.0
"""In tolerances. A profile from few days is rough, so however well it has fitted, a nearer miss raises no alarm."""


@inline
def score(parameters: AutoParameters, state: AutoState) -> tuple[float, float, float]:
    """Give the score, the expected level (NaN with no routine), and how far the stream is from it, in tolerances.

    The stream is taken as the median of nine points, which no brief event moves far.
    """
    routine, value = state.routine, recent.median9(state)
    time = recent.time_at(state, BRIEF)
    time += parameters.utc_offsets[_place(parameters, time)]
    daily = _follow(state, routine.periods[0], time // (DAY // DAILY_SLOTS), 0, DAILY_SLOTS, value)
    weekly = _follow(state, routine.periods[1], time // (7 * DAY // WEEKLY_SLOTS), DAILY_SLOTS, WEEKLY_SLOTS, value)
    week = routine.periods[1]
    is_weekly = week.tolerance > 0 and week.judged > SEPARATION and 3 * week.error < routine.periods[0].error
    period, whole_slot = routine.periods[int(is_weekly)], weekly if is_weekly else daily
    if not period.tolerance or period.error >= USEFUL * period.flat_error:
        routine.residual = routine.offset = 0.0
        recent.mark(state, routine.onset, BRIEF)
        return 0.0, math.nan, 0.0
    expected = routine.origin + period.expected
    residual = recent.bounded((value - expected) / (period.tolerance + state.extremes[MOVE].size))
    routine.residual += (residual - routine.residual) / SPANS[0]
    limit = Z * (period.typical_error + state.extremes[MOVE].size)
    miss = min(max(value - expected, -limit), limit) if period.tolerance < limit else 0.0  # not at a job's edge
    routine.offset += (miss - routine.offset) / SPANS[2]
    features = routine.features
    if state.stands_for:
        feature.learn(features[0], routine.residual, state.stands_for, WANDER)
        feature.learn(features[1], routine.offset, state.stands_for, WANDER)
    best = min(feature.score(features[0], routine.residual), Z * abs(routine.residual) / LEAST_MISS)
    least = max(period.typical_error, state.extremes[MOVE].size) + TINY
    best = max(best, min(feature.score(features[1], routine.offset), Z * abs(routine.offset) / least))
    if whole_slot:
        feature.learn(features[2], whole_slot, 1.0, WANDER)
        best = max(best, min(feature.score(features[2], whole_slot), Z * abs(whole_slot) / LEAST_MISS))
    if abs(routine.residual) < 1 / 3:
        recent.mark(state, routine.onset, BRIEF)
    return best, expected, residual


@inline
def _place(parameters: AutoParameters, time: int) -> int:
    """Of the last clock change up to this time."""
    low, high = 0, parameters.clock_change_count
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if parameters.clock_changes[middle] <= time else (low, middle)
    return low


@inline
def _follow(state: AutoState, period: Period, slots_so_far: int, first: int, slots: int, value: float) -> float:
    """Take a point. If it ends a slot that has a profile, give that slot's distance from it, in its usual errors."""
    routine, slot, distance = state.routine, slots_so_far % slots, 0.0
    if period.slot != np.int32(slots_so_far) or not period.count:
        if period.count:
            share = min(abs(np.int32(slots_so_far) - period.slot) / slots, 1.0)
            distance = _learn(routine, period, first + period.place, share)
        period.slot, period.place, period.count, period.total, period.tolerance = slots_so_far, slot, 0, 0.0, 0
        if routine.errors[first + slot] > 0:
            period.expected, step = routine.profile[first + slot], 0.0
            for neighbour in (first + (slot - 1) % slots, first + (slot + 1) % slots):
                if routine.errors[neighbour] != _UNSEEN:
                    step = max(step, abs(routine.profile[neighbour] - period.expected))
            period.tolerance = max(_error(routine, first + slot), period.typical_error) + step / 2
    period.total += value - routine.origin
    period.count += 1
    return distance


@inline
def _learn(routine: Routine, period: Period, place: int, share: float) -> float:
    """An outlier moves the slot's mean little and its error much, so it is learnt quickly only if it recurs.

    The slot stands for this share of the period. The flat mean that the profile must beat learns as fast as it does,
    or else a level that only wanders would pass for a routine.
    """
    mean, seen, distance = period.total / period.count, routine.errors[place], 0.0
    if seen == _UNSEEN:
        routine.profile[place], routine.errors[place] = mean, _SEEN_ONCE
        return distance
    difference = mean - routine.profile[place]
    period.judged = min(period.judged + 1, 2 * WEEKLY_SLOTS)
    period.error += (abs(difference) - period.error) / period.judged
    period.mean += (mean - period.mean) * max(1 / period.judged, RATE * share)
    period.flat_error += (abs(mean - period.mean) - period.flat_error) / period.judged
    if seen == _SEEN_ONCE:
        routine.profile[place] += difference / 2
        error, period.typical_error = abs(difference), period.error
    else:
        error = _error(routine, place)
        usual = max(error, period.typical_error)
        clipped = min(max(difference, -3 * usual), 3 * usual)
        routine.profile[place] += RATE * clipped
        period.typical_error += (min(abs(clipped), period.error * 3) - period.typical_error) / period.judged
        error, distance = error + RATE * (abs(difference) - error), recent.bounded(difference / usual)
    routine.errors[place] = (int(np.float32(max(error, TINY)).view(np.int32)) + 2**15) >> 16
    return distance


@inline
def _error(routine: Routine, place: int) -> float:
    return float(np.int32(routine.errors[place] << 16).view(np.float32))


@inline
def is_back(state: AutoState, score: float, expected: float) -> bool:
    """The stream must fit its routine, and at the level that it missed: it is no return that a night is quiet."""
    routine = state.routine
    has_made_up = math.isnan(expected) or abs(recent.median5(state, 0) - routine.missed) < routine.miss / 2
    return abs(routine.residual) < 1 and score < Z / 2 and has_made_up
