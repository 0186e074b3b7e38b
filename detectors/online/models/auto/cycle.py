"""Daily and weekly cycles: a level for each hour, learnt all along and taken out once it predicts well.

Hours are UTC, and everything is in the stream's own units.
"""

import numpy as np

from detectors.online.models.auto import parts
from detectors.online.models.auto.compiling import Record, inline

_HOUR = 3_600_000_000
NONE, DAILY, WEEKLY = 0, 1, 2
_HOURS = (1, 24, 168)
_FIRST = (0, 1, 25)
"""Of each profile's levels. Having no cycle is a profile of one level."""

_VISITS = 8
"""An hour's level is the mean of about this many visits, which adds 7% to the variance of an hour's mean."""

_WORTHWHILE = 0.4
"""A profile is taken out once it cuts the error of the hourly means to this share, and until it no longer lowers it."""

_ODD = 3.0
"""An hour is odd if it lies this many times further from the stream's level than any has of late."""

_SHARP = 3.0
"""A rise between two hours that is this many times those beside it is a switch, and no slope. A wave has none."""

_PROFILE = np.dtype(
    [
        ("total", "<f8"),  # of the levels that have been visited
        ("known", "<f8"),  # and their number
        ("drift", "<f8"),  # of the stream from the profile, over about the last day
        ("scored", "<f8"),  # hours that it has predicted
        ("error", "<f8"),  # its mean miss in them
        ("rival", "<f8"),  # and that of the best shorter profile
        ("useful", "<i8"),
    ]
)

CYCLE = np.dtype(
    [
        ("active", "<i8"),
        ("started", "<i8"),
        ("hour", "<i8"),  # since 1970
        ("count", "<f8"),  # points in this hour
        ("mean", "<f8"),  # their mean
        ("phase", "<f8"),  # and the sum of their times, in hours from its middle; at its end, their mean
        ("sparse", "<i8"),  # whether the last hour had too few points to repay the keeping of parts
        ("parts", parts.PARTS),
        ("middle", "<f8"),  # the active profile in this hour: its value, and its slope in each half
        ("slopes", "<f8", (2,)),
        ("widest", "<f8"),  # distance of an hour from the stream's level, fading over about two weeks
        ("profiles", _PROFILE, (3,)),
        ("levels", "<f8", (sum(_HOURS),)),
        ("visits", "u1", (sum(_HOURS) + 7,)),  # padded to whole words
        ("odd", "u1", (sum(_HOURS) + 7,)),  # whether the last visit was
    ]
)


@inline
def enter(cycle: Record, time: int) -> bool:
    """Move to the hour of `time`, and tell whether another profile became active. Time never runs backwards here."""
    if cycle.started and time < (cycle.hour + 1) * _HOUR:
        return False
    active, cycle.started = cycle.active, 1
    if cycle.count:
        cycle.phase /= cycle.count
        if not cycle.sparse:
            if cycle.count >= parts.FEWEST:
                cycle.mean, cycle.phase = parts.without_events(cycle.parts, cycle.mean, cycle.phase)
            parts.clear(cycle.parts)
        cycle.sparse = cycle.count <= 2
        if not _is_one_off(cycle):
            _close_hour(cycle)
    cycle.hour, cycle.count, cycle.mean, cycle.phase = time // _HOUR, 0.0, 0.0, 0.0
    cycle.middle = cycle.slopes[0] = cycle.slopes[1] = 0.0
    if cycle.active != NONE and cycle.visits[_slot(cycle, cycle.active, 0)]:
        profile = cycle.profiles[cycle.active]
        cycle.middle = cycle.levels[_slot(cycle, cycle.active, 0)] - profile.total / profile.known
        cycle.slopes[0], cycle.slopes[1] = _slope(cycle, cycle.active, -1), _slope(cycle, cycle.active, 1)
    return bool(cycle.active != active)


@inline
def phase_of(cycle: Record, time: int) -> float:
    phase: float = (max(time, cycle.hour * _HOUR) - cycle.hour * _HOUR) * (1 / _HOUR) - 0.5
    return phase


@inline
def swing(cycle: Record, phase: float) -> float:
    """How far the active profile stands above its own mean."""
    height: float = cycle.middle + phase * cycle.slopes[int(phase > 0)]
    return height


@inline
def note(cycle: Record, phase: float, value: float) -> None:
    cycle.count += 1
    cycle.mean += (value - cycle.mean) / cycle.count
    cycle.phase += phase
    if not cycle.sparse:
        parts.note(cycle.parts, phase, value)


@inline
def shift(cycle: Record, change: float) -> None:
    """Keep a change of level out of the profiles. With no cycle known yet, the change may be part of one."""
    if cycle.active != NONE:
        for which in range(len(_HOURS)):
            cycle.profiles[which].drift += change


@inline
def _slot(cycle: Record, which: int, offset: int) -> int:
    hour: int = cycle.hour + offset
    return _FIRST[DAILY] + hour % 24 if which == DAILY else _FIRST[WEEKLY] + hour % 168 if which == WEEKLY else 0


@inline
def _slope(cycle: Record, which: int, side: int) -> float:
    """Towards the hour on this side."""
    here, there = _slot(cycle, which, 0), _slot(cycle, which, side)
    behind, beyond = _slot(cycle, which, -side), _slot(cycle, which, 2 * side)
    if which == NONE or not cycle.visits[there]:
        return 0.0
    rise: float = cycle.levels[there] - cycle.levels[here]
    if cycle.visits[behind] and cycle.visits[beyond]:
        first, last = cycle.levels[here] - cycle.levels[behind], cycle.levels[beyond] - cycle.levels[there]
        rise = min(max(rise, _SHARP * min(first, last, 0.0)), _SHARP * max(first, last, 0.0))
    return side * rise


@inline
def _is_one_off(cycle: Record) -> bool:
    """Whether the hour that has ended is odd, as in a dropout, and was not a day or a week ago. It teaches nothing."""
    day, week = _slot(cycle, DAILY, 0), _slot(cycle, WEEKLY, 0)
    distance = abs(cycle.mean - cycle.profiles[NONE].drift - cycle.levels[0]) if cycle.visits[0] else 0.0
    odd = cycle.visits[day] > 0 and distance > _ODD * cycle.widest
    one_off = odd and not (cycle.odd[day] or cycle.odd[week])
    cycle.odd[day] = cycle.odd[week] = odd
    if not one_off:
        cycle.widest = max(cycle.widest * (1 - 1 / (2 * _HOURS[WEEKLY])), distance)
    return bool(one_off)


@inline
def _close_hour(cycle: Record) -> None:
    """Score each profile on the hour that has ended, let it learn, and choose the one to use."""
    phase, rival = cycle.phase, 0.0
    cycle.active = NONE
    for which in range(len(_HOURS)):
        profile, slot = cycle.profiles[which], _slot(cycle, which, 0)
        miss = cycle.mean - profile.drift - cycle.levels[slot]
        if cycle.visits[slot]:
            miss -= phase * _slope(cycle, which, 1 if phase > 0 else -1)
            _score(profile, which, abs(miss), rival)
            if profile.useful or which == NONE:
                rival = abs(miss)
            if profile.useful:  # an odd hour must not come back as an echo
                miss = min(max(miss, -4 * profile.error), 4 * profile.error)
            profile.drift += miss / 24
        else:
            profile.known += 1
        cycle.visits[slot] = min(cycle.visits[slot] + 1, _VISITS)
        if which != NONE or cycle.visits[slot] == 1:
            cycle.levels[slot] += miss / cycle.visits[slot]
            profile.total += miss / cycle.visits[slot]
        if profile.useful:
            cycle.active = which


@inline
def _score(profile: Record, which: int, error: float, rival: float) -> None:
    profile.scored += 1
    rate = 1 / min(profile.scored, 3 * _HOURS[which])
    profile.error += rate * (error - profile.error)
    profile.rival += rate * (rival - profile.rival)
    if which != NONE and profile.scored >= max(1.5 * profile.known, 24):
        profile.useful = profile.error < (1.0 if profile.useful else _WORTHWHILE) * profile.rival
