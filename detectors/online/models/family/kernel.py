"""CUSUM and GLR for every family.

Values first wait in a ring: through a warm-up, and under `auto` while one of them may be a spike. The channels then
take them in order, and only the latest can raise an alarm.
"""

import math
from typing import Any

from detectors.arrays import Floats, Ints
from detectors.jit import inline, kernel
from detectors.online import after_alarm, false_alarm_rate
from detectors.online.hull import ROUNDING_MARGIN
from detectors.online.models.family import baseline, distributions, inputs, noise, search
from detectors.online.models.family.search import Found
from detectors.online.models.family.state import (
    PARAMETERS,
    STATE,
    STATE_END,
    WARM_UP,
    FamilyParameters,
    FamilyState,
)
from detectors.online.state import BLOCK, CROSSING, STATE_START, Crossing, Hull
from detectors.online.structs import Buffer
from detectors.online.thresholds import SUSPECT, UNDER_WAY


@kernel
def advance(packed: Buffer, buffer: Buffer, values: Floats, times: Ints, start: int) -> int:
    parameters: FamilyParameters = packed.view(PARAMETERS)[0]
    state: FamilyState = buffer[STATE_START:STATE_END].view(STATE)[0]
    crossing: Crossing = buffer[:STATE_START].view(CROSSING)[0]
    blocks: Any = buffer[STATE_END:].view(BLOCK)
    if state.from_history:
        _leave_history(parameters, state, blocks)
    for position in range(start, len(values)):
        if not _admit(parameters, state, values[position], times[position]):
            continue
        while state.pending:
            state.pending -= 1
            if _take(parameters, state, crossing, blocks, position == len(values) - 1):
                return position
    return -1


@inline
def _leave_history(parameters: FamilyParameters, state: FamilyState, blocks: Hull) -> None:
    """Keep what was learnt from history, and drop all that could raise an alarm about it."""
    state.from_history = 0
    if not state.learns:
        state.warming_up, state.noise.level, state.noise.weight = 0, baseline.mean_of(parameters, state, 0), WARM_UP
        baseline.update_threshold(parameters, state)
    elif state.pending or _twice_log_ratio(parameters, state) > UNDER_WAY:
        noise.forget_change(state.noise, WARM_UP)
        _relearn(state)
    _drop_candidates(parameters, state, blocks)


@inline
def _twice_log_ratio(parameters: FamilyParameters, state: FamilyState) -> float:
    return float(state.statistic * (2 if parameters.shift else 1))


@inline
def _admit(parameters: FamilyParameters, state: FamilyState, value: float, time: int) -> bool:
    """Put a value in the ring, and tell whether the channels may take those that wait."""
    state.index += 1
    state.seen += 1
    state.pending += 1
    state.values[inputs.slot(state, 0)], state.times[inputs.slot(state, 0)] = value, time
    if false_alarm_rate.update(parameters.target, state.rate, time):
        baseline.update_threshold(parameters, state)
    if state.warming_up:
        if state.pending == WARM_UP:
            inputs.prepare(parameters, state)
        return bool(state.pending == WARM_UP)
    return (
        not parameters.auto
        or parameters.family == distributions.BERNOULLI
        or state.hold.count > 0
        or inputs.releases(parameters, state)
    )


@inline
def _take(parameters: FamilyParameters, state: FamilyState, crossing: Crossing, blocks: Hull, exact: bool) -> bool:
    """Take the value that has waited longest, and tell whether it raised an alarm or ended a hold."""
    slot = inputs.slot(state, state.pending)
    value, time = state.values[slot], state.times[slot]
    if parameters.learns_centre and not state.origin_count:  # it has nothing to deviate from
        state.resolution.started = 0
        inputs.learn_centre(parameters, state, value)
        return False
    spike = math.isnan(value)
    point = state.noise.level if spike else inputs.point_of(parameters, state, value)
    was_holding = state.hold.count > 0
    if was_holding and not baseline.is_back(
        parameters, state, _seen_by(parameters, state, state.held_row, value, point)
    ):
        return False
    if state.warming_up and not state.pending:
        _end_warm_up(parameters, state)
    if (
        not state.warming_up
        and not state.baseline_fixed
        and (parameters.min_change or (parameters.shift and state.learns))
    ):
        baseline.set_nulls(parameters, state)
    row, (statistic, count, total, change_time) = _search(parameters, state, blocks, value, point, time, exact)
    state.statistic = statistic
    if statistic >= state.rate.threshold and not state.pending:
        crossing.side, crossing.statistic, crossing.threshold = row % 2, statistic, state.rate.threshold
        crossing.index, crossing.change_index, crossing.change_time = (
            state.index - 1,
            state.index - int(count),
            change_time,
        )
        crossing.all_clear = 0
        _settle(parameters, state, crossing, blocks, row, count, total, total - point)
        return True
    _learn(parameters, state, value, point)
    if was_holding:
        after_alarm.report_return(crossing, state.held_row % 2, state.index - 1, time, value)
    return was_holding


@inline
def _seen_by(parameters: FamilyParameters, state: FamilyState, row: int, value: float, point: float) -> float:
    if parameters.channels == 1:
        return point
    return inputs.is_above(state, row // 2, value - (1 - 2 * (row % 2)) * parameters.min_change)


@inline
def _end_warm_up(parameters: FamilyParameters, state: FamilyState) -> None:
    state.warming_up = 0
    if not state.noise.marginal:  # nothing older is known, so all of it counts at once
        noise.age(state.noise)
        noise.age(state.noise)
    noise.estimate(parameters, state.noise)
    baseline.update_threshold(parameters, state)
    baseline.set_nulls(parameters, state)


@inline
def _search(
    parameters: FamilyParameters, state: FamilyState, blocks: Hull, value: float, point: float, time: int, exact: bool
) -> tuple[int, Found]:
    """Give the point to every row, and return the one with the greatest statistic. Only the last can be seen, so the
    others need be exact only from the threshold up."""
    winner, best = 0, (0.0, 0.0, 0.0, 0)
    if state.warming_up and (parameters.shift or parameters.min_change):
        return winner, best
    dispersion = state.noise.dispersion or 1.0
    exact_from = 0.0 if exact or parameters.min_change else state.rate.threshold * ROUNDING_MARGIN * dispersion
    two_sample = state.learns and not parameters.shift and not parameters.min_change
    for channel in range(parameters.channels):
        for side in range(parameters.first_side, parameters.last_side + 1):
            row, sign = 2 * channel + side, 1 - 2 * side
            null = math.nan if two_sample else state.nulls[row]
            if math.isnan(null) and not two_sample:
                continue
            seen = _seen_by(parameters, state, row, value, point)
            own = blocks[row * parameters.capacity : (row + 1) * parameters.capacity]
            if parameters.shift:
                other = distributions.moved(
                    parameters.family, null, sign, parameters.shift * math.sqrt(state.noise.marginal)
                )
                evidence = distributions.evidence(parameters.family, seen, null, other) / dispersion
                found = search.cusum(own[0], state.sizes[row], seen, time, evidence)
                state.sizes[row] = found[0] > 0
            else:
                size = search.extend(own, state.sizes[row] + 0, sign, seen, time, state.bounds[row], null)
                found, bound = search.glr(
                    parameters.family, own[:size], sign, null, state.count + 1, state.totals[channel] + seen, exact_from
                )
                state.sizes[row], state.bounds[row] = size, bound
                found = (found[0] / dispersion, found[1], found[2], found[3])
            if found[0] > best[0]:
                winner, best = row, found
    return winner, best


@inline
def _learn(parameters: FamilyParameters, state: FamilyState, value: float, point: float) -> None:
    # With `min_change` nothing takes a change back out of the baseline, so it must not get in.
    paused = parameters.min_change and (state.baseline_fixed or _twice_log_ratio(parameters, state) > SUSPECT)
    if state.learns and not paused:
        _add(parameters, state, value, point, 1)
    if math.isnan(value):
        noise.count_spike(state.noise)
        return
    if parameters.squares:
        inputs.learn_centre(parameters, state, value)
    if noise.learn(parameters, state.noise, point, not state.warming_up) and not state.warming_up:
        noise.estimate(parameters, state.noise)
        baseline.update_threshold(parameters, state)


@inline
def _add(parameters: FamilyParameters, state: FamilyState, value: float, point: float, times: int) -> None:
    state.count += times
    for channel in range(parameters.channels):
        state.totals[channel] += times * (inputs.is_above(state, channel, value) if parameters.channels > 1 else point)


@inline
def _settle(
    parameters: FamilyParameters,
    state: FamilyState,
    crossing: Crossing,
    blocks: Hull,
    row: int,
    count: float,
    total: float,
    learnt: float,
) -> None:
    """Describe the alarm, then apply `after_alarm`. Of the changed points' `total`, the baseline has `learnt`."""
    recent = min(int(count), WARM_UP)
    if state.learns and not parameters.min_change and count > 1:
        if parameters.channels > 1:
            for age in range(1, recent):
                _add(parameters, state, state.values[inputs.slot(state, age)], 0.0, -1)
        else:
            state.count -= count - 1
            state.totals[0] = max(state.totals[0] - learnt, 0.0)
    if parameters.channels > 1:
        crossing.before, crossing.after = state.origin, inputs.ranked(state, recent, recent // 2)
    else:
        crossing.before = inputs.in_units(parameters, state, state.totals[0] / state.count)
        crossing.after = inputs.in_units(parameters, state, total / count)
    noise.forget_change(state.noise, count)
    state.held_row = row
    if after_alarm.apply(parameters, state.hold, count, total):
        _relearn(state)
    else:
        baseline.set_nulls(parameters, state)
        if parameters.channels == 1:
            state.noise.level, state.noise.weight = baseline.mean_of(parameters, state, 0), WARM_UP
    _drop_candidates(parameters, state, blocks)


@inline
def _relearn(state: FamilyState) -> None:
    state.learns, state.warming_up, state.baseline_fixed, state.pending = 1, 1, 0, 0
    state.count = state.origin_count = state.noise.weight = 0.0
    for channel in range(len(state.totals)):
        state.totals[channel] = 0.0


@inline
def _drop_candidates(parameters: FamilyParameters, state: FamilyState, blocks: Hull) -> None:
    """Start the statistic again. A learnt baseline stays on the hull as one block."""
    state.statistic = 0.0
    for row in range(2 * parameters.channels):
        state.sizes[row] = state.learns and state.count > 0 and not parameters.shift and not parameters.min_change
        state.bounds[row] = 0.0
        first = blocks[row * parameters.capacity]
        first.count, first.total = state.count, (1 - 2 * (row % 2)) * state.totals[row // 2]
        first.score, first.time = 0.0, 0
