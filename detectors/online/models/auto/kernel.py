"""The `auto` model's step: score every aspect, then report at most one thing."""

import math
from typing import NamedTuple

from detectors.arrays import Floats, Ints
from detectors.jit import inline, kernel
from detectors.online import false_alarm_rate
from detectors.online.models.auto import (
    changes,
    extremes,
    feature,
    findings,
    incident,
    level,
    recent,
    routine,
    runs,
    spread,
    steps,
)
from detectors.online.models.auto.changes import NOTHING
from detectors.online.models.auto.feature import MEMORY
from detectors.online.models.auto.level import Contrast
from detectors.online.models.auto.recent import BRIEF
from detectors.online.models.auto.state import (
    CYCLE,
    LEARNT_START,
    LEVEL,
    MOVE,
    PARAMETERS,
    PATTERN,
    SPREAD,
    STATE,
    STATE_END,
    STRAY,
    STUCK,
    VALUES,
    AutoParameters,
    AutoState,
)
from detectors.online.state import CROSSING, NO_TIME, RESTART, STATE_START, Crossing
from detectors.online.structs import Buffer

WARM_UP = 20
"""Points before anything is reported."""

GENERATION = 14 * routine.DAY
"""A generation of peaks also lasts this long, so that what happens every few days recurs at any pace of points."""


@kernel
def advance(packed: Buffer, buffer: Buffer, values: Floats, times: Ints, start: int) -> int:
    """Take the values from `start` on. Stop after one that raises an alarm and return its position, or else -1."""
    parameters: AutoParameters = packed.view(PARAMETERS)[0]
    state: AutoState = buffer[STATE_START:STATE_END].view(STATE)[0]
    crossing: Crossing = buffer[:STATE_START].view(CROSSING)[0]
    for position in range(start, len(values)):
        state.index += 1
        state.seen += 1
        false_alarm_rate.update(parameters.target, state.rate, times[position])
        recent.push(state, values[position], times[position])
        if _began_badly(state):
            buffer[LEARNT_START:STATE_END] = 0
        if state.position > 2 * BRIEF and _step(parameters, state, crossing, times[position]):
            _publish(parameters, state, crossing)
            return position
    return -1


@inline
def _began_badly(state: AutoState) -> bool:
    """Whether wild readings among the first, which nothing could clip, have passed for noise. It is asked twice."""
    is_due = state.position in (VALUES + 3 * BRIEF, 3 * VALUES)
    return is_due and max(state.extremes[STRAY].size, 2 * state.extremes[MOVE].size) > 2 * recent.extent(state, VALUES)


class Scores(NamedTuple):
    """At one point. The first three are taken only at the points that features learn from, and are 0 between."""

    contrast: Contrast
    from_reference: Contrast
    spread: float
    step: tuple[float, float]  # and its size
    pattern: tuple[float, float, float]  # and the expected level, and the residual
    stuck: float
    stalled: float
    extreme: float


@inline
def _step(parameters: AutoParameters, state: AutoState, crossing: Crossing, time: int) -> bool:
    if _has_stopped(state):
        state.stands_for = 0
    else:
        _forget(state, time)
    bar = math.sqrt(state.rate.threshold / _statistic(parameters, 1.0))
    scores, event = _score(parameters, state, time, bar), state.incident
    highest = max(scores.contrast[0], scores.from_reference[0], scores.step[0], scores.pattern[0])
    highest = max(highest, scores.spread, scores.stuck, scores.stalled)
    if state.stands_for:
        state.statistic = _statistic(parameters, highest)
    if state.position <= WARM_UP or not (event.away or event.reported or max(highest, scores.extreme) >= bar):
        return False
    _end_findings(parameters, state, scores, bar)
    if state.level.count and _find_level(parameters, state, crossing, scores, bar):
        return True
    others = (PATTERN, scores.pattern[0]), (STUCK, scores.stuck), (CYCLE, scores.stalled), (SPREAD, scores.spread)
    for finding, score in others:
        is_due = score >= bar and (parameters.after_alarm == RESTART or not incident.is_away(event, finding))
        if is_due and findings.report_other(parameters, state, crossing, finding, score, scores.pattern[1]):
            return True
    if event.reported and not event.reported & event.away:
        findings.report_return(parameters, state, crossing, bar)
        return True
    return scores.extreme >= bar and findings.report_extreme(parameters, state, crossing, scores.extreme)


@inline
def _has_stopped(state: AutoState) -> bool:
    """Nothing is learnt or forgotten while a reading is stuck or a machine stands still, however long that lasts."""
    event = state.incident
    return incident.is_away(event, CYCLE) or bool((event.away & event.reported) >> STUCK & 1)


@inline
def _score(parameters: AutoParameters, state: AutoState, time: int, bar: float) -> Scores:
    """While the noise is known to be louder, the other features are scaled down to match."""
    is_louder = incident.is_away(state.incident, SPREAD)
    loudness = spread.loudness(state.spread) if is_louder else 1.0
    level.follow(state, loudness)
    if not _has_stopped(state):
        spread.follow(state, not is_louder)
    contrast, from_reference, roughness = (0.0, 0.0, 0), (0.0, 0.0, 0), 0.0
    if state.stands_for:
        contrast, roughness = level.contrast(state, 1 / loudness, bar), spread.score(state)
        if findings.has_reference(parameters, state):
            from_reference = level.from_reference(parameters, state, loudness)
    pattern = routine.score(parameters, state) if time != NO_TIME else (0.0, math.nan, 0.0)
    lasting, huge = steps.lasting(state, loudness), steps.huge(state, loudness)
    step, extreme = lasting if lasting[0] > huge[0] else huge, extremes.score(state, 1 / loudness)
    return Scores(contrast, from_reference, roughness, step, pattern, runs.stuck(state), runs.stalled(state), extreme)


@inline
def _end_findings(parameters: AutoParameters, state: AutoState, scores: Scores, bar: float) -> None:
    event = state.incident
    if not scores.stuck and not state.stuck.recovering:
        incident.end(event, STUCK)
    if incident.is_away(event, CYCLE) and scores.stalled < bar and not state.cycle.runs.recovering:
        incident.end(event, CYCLE)
        level.resume(state, state.cycle.low + state.cycle.mean)
    if state.stands_for and spread.is_back(state.spread, scores.spread):
        incident.end(event, SPREAD)
    if incident.is_away(event, PATTERN) and routine.is_back(state, scores.pattern[0], scores.pattern[1]):
        incident.end(event, PATTERN)
    if incident.is_away(event, LEVEL):
        incident.watch_level(parameters, state)


@inline
def _find_level(parameters: AutoParameters, state: AutoState, crossing: Crossing, scores: Scores, bar: float) -> bool:
    """A change is routine if the profile foresaw a move like it, or the level that it came to."""
    is_held = incident.is_away(state.incident, LEVEL) and parameters.after_alarm != RESTART
    finding, size = NOTHING, scores.step[1]
    if scores.step[0] >= bar:
        finding = changes.describe_step(state, crossing, scores.step[0])
    elif scores.contrast[0] >= bar or (scores.from_reference[0] >= bar and not is_held):
        chosen = scores.contrast if scores.contrast[0] >= bar else scores.from_reference
        finding, size = changes.describe_contrast(state, crossing, chosen, scores.contrast[0] < bar, bar), chosen[1]
    if finding == NOTHING:
        return False
    _, expected, residual = scores.pattern
    if runs.is_pause(state, recent.bounded(crossing.after)):
        is_new = not incident.is_away(state.incident, CYCLE)
        return is_new and findings.report_other(parameters, state, crossing, CYCLE, crossing.statistic, expected)
    is_routine = abs(residual) < 2 and abs(expected - crossing.before) > abs(size) / 2
    is_routine = is_routine or abs(expected - recent.bounded(crossing.after)) < abs(size) / 2
    return findings.report_level(
        parameters, state, crossing, finding, is_routine, max(scores.step[0], scores.contrast[0]) < bar
    )


@inline
def _statistic(parameters: AutoParameters, score: float) -> float:
    """A score on the textbook scale: twice a log-likelihood ratio for the GLR, and once for the CUSUM."""
    return min(score, 1e15) ** 2 / (2 if parameters.shift else 1)


@inline
def _forget(state: AutoState, time: int) -> None:
    generation = state.generation
    if not generation.position:
        state.routine.origin = recent.median5(state, 0)
    elif state.position - generation.position < MEMORY or (time != NO_TIME and time - generation.time < GENERATION):
        return
    recent.mark(state, generation, 0)
    for place in range(len(state.level.contrasts)):
        feature.next_generation(state.level.contrasts[place])
    for place in range(len(state.spread.contrasts)):
        feature.next_generation(state.spread.contrasts[place])
    for place in range(len(state.routine.features)):
        feature.next_generation(state.routine.features[place])
    feature.next_generation(state.level.jump)


@inline
def _publish(parameters: AutoParameters, state: AutoState, crossing: Crossing) -> None:
    """Turn positions into indexes, and working units into readings."""
    crossing.index, crossing.threshold = state.index - 1, state.rate.threshold
    crossing.change_index += state.index - state.position
    crossing.statistic = max(_statistic(parameters, crossing.statistic), crossing.threshold)  # despite rounding
    crossing.before *= state.unit
    crossing.after *= state.unit
    if crossing.aspect == SPREAD:
        crossing.expected *= state.unit
        crossing.observed *= state.unit
