"""CUSUM and GLR for every family.

Values first wait in a ring: through a warm-up, and under `auto` while one of them may be a spike. The lanes then take
them in order, and only the latest can raise an alarm.
"""

import math

from detectors.arrays import Floats, Ints
from detectors.jit import inline, kernel
from detectors.online import false_alarm_rate as pace
from detectors.online.hull import SLACK
from detectors.online.models.family import baseline, noise, search
from detectors.online.models.family import distributions as laws
from detectors.online.models.family import inputs as reading
from detectors.online.models.family.search import Found
from detectors.online.models.family.state import HEAD, HEAD_END, PLAN, WARM_UP
from detectors.online.state import BLOCK, CROSSING, HEAD_START, HOLD, RELEARN, Record, Records, State
from detectors.online.thresholds import SUSPECT, UNDER_WAY


@kernel
def advance(packed_plan: State, state: State, values: Floats, times: Ints, start: int) -> int:
    plan: Record = packed_plan.view(PLAN)[0]
    head: Record = state[HEAD_START:HEAD_END].view(HEAD)[0]
    crossing: Record = state[:HEAD_START].view(CROSSING)[0]
    blocks: Records = state[HEAD_END:].view(BLOCK)
    if head.from_history:
        _leave_history(plan, head, blocks)
    for position in range(start, len(values)):
        if not _admit(plan, head, values[position], times[position]):
            continue
        while head.waiting:
            head.waiting -= 1
            if _take(plan, head, crossing, blocks, position == len(values) - 1):
                return position
    return -1


@inline
def _leave_history(plan: Record, head: Record, blocks: Records) -> None:
    """Keep what was learnt from history, and drop all that could raise an alarm about it."""
    head.from_history = 0
    if not head.learns:
        head.warming, head.noise.level, head.noise.weight = 0, baseline.mean_of(plan, head, 0), WARM_UP
    elif head.waiting or _twice_log_ratio(plan, head) > UNDER_WAY:
        noise.forget_change(head.noise, WARM_UP)
        _relearn(head)
    _drop_candidates(plan, head, blocks)


@inline
def _twice_log_ratio(plan: Record, head: Record) -> float:
    return float(head.statistic * (2 if plan.shift else 1))


@inline
def _admit(plan: Record, head: Record, value: float, time: int) -> bool:
    """Put a value in the ring, and tell whether the lanes may take those that wait."""
    head.index += 1
    head.seen += 1
    head.waiting += 1
    head.values[reading.slot(head, 0)], head.times[reading.slot(head, 0)] = value, time
    if pace.follow(plan.goal, head.pace, time):
        baseline.retune(plan, head)
    if head.warming:
        if head.waiting == WARM_UP:
            reading.prepare(plan, head)
        return bool(head.waiting == WARM_UP)
    return not plan.auto or plan.family == laws.BERNOULLI or head.held_count > 0 or reading.releases(plan, head)


@inline
def _take(plan: Record, head: Record, crossing: Record, blocks: Records, exact: bool) -> bool:
    """Take the value that has waited longest, and tell whether it raised an alarm."""
    slot = reading.slot(head, head.waiting)
    value, time = head.values[slot], head.times[slot]
    if plan.learns_centre and not head.origin_count:  # it has nothing to deviate from
        head.grid.started = 0
        reading.learn_centre(plan, head, value)
        return False
    spike = math.isnan(value)
    point = head.noise.level if spike else reading.point_of(plan, head, value)
    if head.held_count and not baseline.is_back(plan, head, _seen_by(plan, head, head.held_row, value, point)):
        return False
    if head.warming and not head.waiting:
        _end_warm_up(plan, head)
    if not head.warming and not head.anchored and (plan.min_change or (plan.shift and head.learns)):
        baseline.set_nulls(plan, head)
    row, (statistic, count, total, change_time) = _search(plan, head, blocks, value, point, time, exact)
    head.statistic = statistic
    if statistic >= head.pace.threshold and not head.waiting:
        crossing.side, crossing.statistic, crossing.threshold = row % 2, statistic, head.pace.threshold
        crossing.index, crossing.change_index, crossing.change_time = (
            head.index - 1,
            head.index - int(count),
            change_time,
        )
        _settle(plan, head, crossing, blocks, row, count, total, total - point)
        return True
    _learn(plan, head, value, point)
    return False


@inline
def _seen_by(plan: Record, head: Record, row: int, value: float, point: float) -> float:
    if plan.lanes == 1:
        return point
    return reading.is_above(head, row // 2, value - (1 - 2 * (row % 2)) * plan.min_change)


@inline
def _end_warm_up(plan: Record, head: Record) -> None:
    head.warming = 0
    if not head.noise.marginal:  # nothing older is known, so all of it counts at once
        noise.age(head.noise)
        noise.age(head.noise)
    noise.estimate(plan, head.noise)
    baseline.retune(plan, head)
    baseline.set_nulls(plan, head)


@inline
def _search(
    plan: Record, head: Record, blocks: Records, value: float, point: float, time: int, exact: bool
) -> tuple[int, Found]:
    """Give the point to every row, and return the one with the greatest statistic. Only the last can be seen, so the
    others need be exact only from the threshold up."""
    winner, best = 0, (0.0, 0.0, 0.0, 0)
    if head.warming and (plan.shift or plan.min_change):
        return winner, best
    dispersion = head.noise.dispersion or 1.0
    exact_from = 0.0 if exact or plan.min_change else head.pace.threshold * SLACK * dispersion
    two_sample = head.learns and not plan.shift and not plan.min_change
    for lane in range(plan.lanes):
        for side in range(plan.first_side, plan.last_side + 1):
            row, sign = 2 * lane + side, 1 - 2 * side
            null = math.nan if two_sample else head.nulls[row]
            if math.isnan(null) and not two_sample:
                continue
            seen = _seen_by(plan, head, row, value, point)
            own = blocks[row * plan.capacity : (row + 1) * plan.capacity]
            if plan.shift:
                other = laws.moved(plan.family, null, sign, plan.shift * math.sqrt(head.noise.marginal))
                evidence = laws.evidence(plan.family, seen, null, other) / dispersion
                found = search.cusum(own[0], head.sizes[row], seen, time, evidence)
                head.sizes[row] = found[0] > 0
            else:
                size = search.extend(own, head.sizes[row] + 0, sign, seen, time, head.bounds[row], null)
                found, bound = search.glr(
                    plan.family, own[:size], sign, null, head.count + 1, head.totals[lane] + seen, exact_from
                )
                head.sizes[row], head.bounds[row] = size, bound
                found = (found[0] / dispersion, found[1], found[2], found[3])
            if found[0] > best[0]:
                winner, best = row, found
    return winner, best


@inline
def _learn(plan: Record, head: Record, value: float, point: float) -> None:
    # With `min_change` nothing takes a change back out of the baseline, so it must not get in.
    paused = plan.min_change and (head.anchored or _twice_log_ratio(plan, head) > SUSPECT)
    if head.learns and not paused:
        _add(plan, head, value, point, 1)
    if math.isnan(value):
        noise.count_spike(head.noise)
        return
    if plan.squares:
        reading.learn_centre(plan, head, value)
    if noise.learn(plan, head.noise, point, not head.warming) and not head.warming:
        noise.estimate(plan, head.noise)
        baseline.retune(plan, head)


@inline
def _add(plan: Record, head: Record, value: float, point: float, times: int) -> None:
    head.count += times
    for lane in range(plan.lanes):
        head.totals[lane] += times * (reading.is_above(head, lane, value) if plan.lanes > 1 else point)


@inline
def _settle(
    plan: Record, head: Record, crossing: Record, blocks: Records, row: int, count: float, total: float, learnt: float
) -> None:
    """Describe the alarm, then apply `after_alarm`. Of the changed points' `total`, the baseline has `learnt`."""
    recent = min(int(count), WARM_UP)
    if head.learns and not plan.min_change and count > 1:
        if plan.lanes > 1:
            for age in range(1, recent):
                _add(plan, head, head.values[reading.slot(head, age)], 0.0, -1)
        else:
            head.count -= count - 1
            head.totals[0] = max(head.totals[0] - learnt, 0.0)
    if plan.lanes > 1:
        crossing.before, crossing.after = head.origin, reading.ranked(head, recent, recent // 2)
    else:
        crossing.before = reading.in_units(plan, head, head.totals[0] / head.count)
        crossing.after = reading.in_units(plan, head, total / count)
    noise.forget_change(head.noise, count)
    if plan.after_alarm == RELEARN:
        _relearn(head)
    else:
        baseline.set_nulls(plan, head)
        if plan.lanes == 1:
            head.noise.level, head.noise.weight = baseline.mean_of(plan, head, 0), WARM_UP
    if plan.after_alarm == HOLD:
        head.held_row, head.held_count, head.held_total, head.held_evidence = row, count, total, 0.0
    _drop_candidates(plan, head, blocks)


@inline
def _relearn(head: Record) -> None:
    head.learns, head.warming, head.anchored, head.waiting = 1, 1, 0, 0
    head.count = head.origin_count = head.noise.weight = 0.0
    for lane in range(len(head.totals)):
        head.totals[lane] = 0.0


@inline
def _drop_candidates(plan: Record, head: Record, blocks: Records) -> None:
    """Start the statistic again. A learnt baseline stays on the hull as one block."""
    head.statistic = 0.0
    for row in range(2 * plan.lanes):
        head.sizes[row] = head.learns and head.count > 0 and not plan.shift and not plan.min_change
        head.bounds[row] = 0.0
        first = blocks[row * plan.capacity]
        first.count, first.total = head.count, (1 - 2 * (row % 2)) * head.totals[row // 2]
        first.score, first.time = 0.0, 0
