"""From a score that has passed the bar to an alarm. Each function tells whether its finding raises one."""

import math

from detectors.jit import inline
from detectors.online.models.auto import incident, level, recent, runs, spread
from detectors.online.models.auto.changes import began_at, began_lately, describe, describe_since, measure
from detectors.online.models.auto.feature import NORMAL_SD, SEPARATION, Z
from detectors.online.models.auto.recent import BRIEF
from detectors.online.models.auto.state import (
    BASELINE,
    CYCLE,
    EXTREME,
    LEVEL,
    MOVE,
    PATTERN,
    SPREAD,
    STRAY,
    STUCK,
    TIMES,
    VALUES,
    AutoParameters,
    AutoState,
)
from detectors.online.state import ALL_CLEAR, DOWN, HOLD, RELEARN, RESTART, SILENT_RETURN, UP, Crossing

SETTLE = 128
"""Points after a finding during which more of them are the same event unfolding."""

LONG_CALM = 2000
"""Points at one level after which the next change is news, even if it is smaller than the incident's.

On a trend it is half as many, but the trend must also have lasted four times as long as what came before it.
"""


@inline
def report_level(
    parameters: AutoParameters, state: AutoState, crossing: Crossing, finding: int, is_routine: bool, is_certain: bool
) -> bool:
    """Take a change of level that has been described. The moving means start again, whether or not it is reported.

    It `is_certain` to be far enough from the reference if that is how it was found.
    """
    event, levels, after = state.incident, state.level, recent.bounded(crossing.after)
    is_away, size = incident.is_away(event, LEVEL), abs(after - crossing.before)
    points = state.position - crossing.change_index
    is_sharp = finding == LEVEL and points < TIMES
    least = max(incident.LEAST, parameters.least_shift) * NORMAL_SD * state.extremes[STRAY].size
    is_large = size >= least
    if has_reference(parameters, state):
        describe(crossing, level.reference(state), crossing.after, crossing.statistic)
        doubt = Z * state.extremes[MOVE].size / math.sqrt(points)
        allowed = level.tolerance(parameters, state) + (
            doubt if (parameters.min_change or is_sharp) and not is_certain else 0.0
        )
        is_large = abs(after - crossing.before) > max(allowed, least)
    if incident.is_away(event, CYCLE):  # a stopped machine has left the levels that it went between
        runs.forget_cycle(state)
        incident.end(event, CYCLE)
    raises = False
    if is_away and incident.is_return(event, after, points, is_sharp):
        event.latest = state.position
        event.returned.position, event.returned.time = crossing.change_index, crossing.change_time
    elif is_large and (is_away or not is_routine) and incident.is_wanted(parameters, crossing, finding):
        has_settled = levels.count > (max(4 * event.normal_count, LONG_CALM / 2) if levels.slope else LONG_CALM)
        is_new = is_sharp or size >= event.furthest or has_settled
        if parameters.after_alarm == HOLD:  # only a jump to the other side
            is_new = (after - event.normal) * (recent.bounded(event.level) - event.normal) < 0
        settle = SEPARATION if is_sharp and _is_level_only(parameters) else SETTLE
        raises = incident.admit(parameters, state, crossing, LEVEL, is_new, settle)
        if event.reported:
            incident.move(event, abs(after - event.normal))
        if parameters.after_alarm == RELEARN:
            state.reference_count = 0
        elif parameters.after_alarm == RESTART and raises:
            state.reference, state.reference_count = event.normal * state.unit, math.inf
    level.relearn(state)
    return raises


@inline
def _is_level_only(parameters: AutoParameters) -> bool:
    return parameters.reports_as[PATTERN] == LEVEL


@inline
def has_reference(parameters: AutoParameters, state: AutoState) -> bool:
    return parameters.min_change > 0 or state.reference_count == math.inf


@inline
def report_other(
    parameters: AutoParameters, state: AutoState, crossing: Crossing, finding: int, score: float, expected: float
) -> bool:
    """Take a finding about anything but the level. `expected` is what the routine holds for this time."""
    event, size = state.incident, math.inf
    describe(crossing, state.level.means[BASELINE], recent.median(state, BRIEF + 1), score)
    if finding == PATTERN:
        count = recent.locate(state, expected, 0.0, TIMES)[0]
        describe_since(state, crossing, expected, score, count, state.routine.onset)
        describe(crossing, expected, recent.median(state, min(count, 2 * BRIEF + 1)), score)
        size = abs(recent.median9(state) - expected)
        state.routine.missed, state.routine.miss = expected, size
    elif finding == SPREAD:
        began_at(crossing, state.spread.onset)
        usual = spread.sd(state.spread.usual)
        measure(
            crossing, usual, recent.noise(state, max(min(state.position - crossing.change_index, TIMES), 2 * BRIEF))
        )
        crossing.after = state.level.means[1]
        crossing.side = UP if state.spread.means[0] > state.spread.usual else DOWN
        size = abs(crossing.observed - usual)
        if not recent.extent(state, 2 * BRIEF):  # it may be about to count as stuck
            return False
    elif finding == STUCK:
        began_at(crossing, state.stuck.onset)
        measure(crossing, state.stuck.mean**2, state.position - crossing.change_index)
        crossing.side = DOWN
    elif finding == CYCLE:
        began_at(crossing, state.cycle.runs.onset)
        describe(crossing, state.cycle.low + state.cycle.mean, crossing.after, score)
        size = abs(recent.bounded(crossing.after) - crossing.before)
        extent = recent.extent(state, min((state.position - crossing.change_index) // 2, VALUES))
        if extent > state.cycle.swing or not runs.is_in_cycle(state, recent.bounded(crossing.after)):
            runs.forget_cycle(state)  # the stream has moved to other levels
            return False
        state.cycle.runs.recovering = 2
        event.away |= 1 << CYCLE
    if size < recent.working(state, parameters.min_change):
        return False
    event.away |= 1 << finding
    is_wanted = incident.is_wanted(parameters, crossing, finding)
    raises = is_wanted and incident.admit(parameters, state, crossing, finding, parameters.after_alarm != HOLD, SETTLE)
    if raises and finding == PATTERN:
        incident.move(event, size)
        level.relearn(state)
    return raises


@inline
def report_return(parameters: AutoParameters, state: AutoState, crossing: Crossing, score: float) -> None:
    """End the incident. One that has turned out to be routine ends with no all-clear."""
    event = state.incident
    count = recent.locate(state, recent.bounded(event.level), 0.0, TIMES)[0]
    after = recent.median(state, max(count, BRIEF + 1))
    describe(crossing, event.level, event.normal if event.reported >> CYCLE else after, score)
    began_lately(state, crossing, count)
    if count == TIMES and event.reported >> LEVEL & 1 and 0 < event.returned.position < crossing.change_index:
        began_at(crossing, event.returned)
    is_heard = not _is_level_only(parameters) or parameters.first_side <= crossing.side <= parameters.last_side
    crossing.all_clear = (
        ALL_CLEAR
        if parameters.after_alarm == RELEARN and is_heard and not incident.was_first_cycles(state)
        else SILENT_RETURN
    )
    crossing.aspect = event.aspect
    event.reported, event.latest = 0, state.position
    if parameters.after_alarm == RELEARN:
        state.reference_count = 0


@inline
def report_extreme(parameters: AutoParameters, state: AutoState, crossing: Crossing, score: float) -> bool:
    """Extremes that follow one another, or an alarm, are one event."""
    reading, baseline, lately = recent.exact(state, 0), level.mean(state.level, BASELINE), recent.median5(state, 1)
    describe(crossing, baseline if abs(reading - baseline) > abs(reading - lately) else lately, reading, score)
    began_lately(state, crossing, 1)
    least = max(recent.working(state, parameters.min_change), incident.NEAR * recent.noise(state, TIMES))
    if abs(reading - crossing.before) < least:
        return False
    event = state.incident
    is_new = state.position - state.last_extreme > (SETTLE if event.reported else 2 * BRIEF)
    is_new = is_new and (not event.latest or state.position - event.latest > SETTLE)
    state.last_extreme = state.position
    return is_new and incident.is_wanted(parameters, crossing, EXTREME)
