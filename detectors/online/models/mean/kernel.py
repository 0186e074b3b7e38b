"""The `mean` model: CUSUM and GLR for a change in the mean of normal noise.

Each side looks for a rise, and the DOWN side sees the points negated.
"""

from typing import Any

from detectors.arrays import Floats, Ints
from detectors.jit import inline, kernel
from detectors.online import after_alarm, false_alarm_rate, hull
from detectors.online.models.mean import baseline
from detectors.online.models.mean.state import PARAMETERS, STATE, STATE_END, MeanParameters, MeanState
from detectors.online.state import BLOCK, CROSSING, STATE_START, Block, Crossing, Hull
from detectors.online.structs import Buffer


@kernel
def advance(packed: Buffer, buffer: Buffer, values: Floats, times: Ints, start: int) -> int:
    """Take the values from `start` on. Stop after one that raises an alarm and return its position, or else -1."""
    parameters: MeanParameters = packed.view(PARAMETERS)[0]
    state: MeanState = buffer[STATE_START:STATE_END].view(STATE)[0]
    crossing: Crossing = buffer[:STATE_START].view(CROSSING)[0]
    blocks: Any = buffer[STATE_END:].view(BLOCK)
    return _run(parameters, state, crossing, blocks, values, times, start)


@inline
def _run(
    parameters: MeanParameters,
    state: MeanState,
    crossing: Crossing,
    blocks: Hull,
    values: Floats,
    times: Ints,
    start: int,
) -> int:
    for position in range(start, len(values)):
        state.index += 1
        state.seen += 1
        false_alarm_rate.update(parameters.target, state.rate, times[position])
        threshold = state.rate.threshold
        point = baseline.measure(state, values[position])
        variance = baseline.variance(parameters, state)
        was_holding = state.hold.count > 0
        if was_holding and not after_alarm.normal_is_back(
            parameters, state.hold, threshold, state.held_sign * point / variance**0.5
        ):
            continue
        warm = baseline.is_warm(parameters, state)
        # Only the last point's statistic can be seen, so the others need be exact only from the threshold up.
        exact_from = threshold * hull.ROUNDING_MARGIN if position < len(values) - 1 else 0.0
        score = baseline.standard_score(state, point, variance) if parameters.shift else 0.0
        statistic, winner, count, total, time = 0.0, 0, 0.0, 0.0, 0
        for side in range(parameters.first_side, parameters.last_side + 1):
            row = blocks[side * parameters.capacity : (side + 1) * parameters.capacity]
            if not parameters.shift:
                found = _glr(state, row, side, point, times[position], variance, exact_from * variance)
            elif warm and baseline.has_mean(state):
                found = _cusum(parameters, state, row[0], side, point, times[position], score)
            else:
                continue
            if found[0] > max(statistic, exact_from):
                winner = side
                statistic, count, total, time = found
        state.statistic = statistic
        if warm and statistic >= threshold:
            crossing.side, crossing.statistic, crossing.change_time = winner, statistic, time
            crossing.threshold, crossing.all_clear = threshold, 0
            _settle(parameters, state, crossing, blocks, values[position], point, count, total)
            return position
        baseline.learn(parameters, state, point)
        if was_holding:
            after_alarm.report_return(
                crossing, (1 - state.held_sign) // 2, state.index - 1, times[position], values[position]
            )
            return position
    return -1


@inline
def _cusum(
    parameters: MeanParameters, state: MeanState, run: Block, side: int, point: float, time: int, score: float
) -> tuple[float, float, float, int]:
    """The statistic, with the count, sum and first time of the points since it was last zero."""
    sign = 1 - 2 * side
    alive = state.sizes[side]  # 0 or 1 at random, so multiplying is much quicker than a branch
    run.time = alive * run.time + (1 - alive) * time
    run.count = alive * run.count + 1
    run.total = alive * run.total + sign * point
    run.score = alive * run.score + parameters.shift * (sign * score - parameters.shift / 2)
    state.sizes[side] = run.score > 0
    return run.score, run.count, run.total, run.time


@inline
def _glr(
    state: MeanState, blocks: Hull, side: int, point: float, time: int, variance: float, exact_from: float
) -> tuple[float, float, float, int]:
    """The statistic, with the count, sum and first time of the points after the best candidate.

    An older candidate's gain is at most its gain when a newer one began, plus the newer one's gain now. So the scan
    from the newest stops, usually at once, when that bound is below `exact_from`.
    """
    sign = 1 - 2 * side
    size = state.sizes[side] + 0  # widened to 64 bits
    size = hull.extend(blocks, size, 1.0, sign * point, time, state.bounds[side], not state.learns_mean)
    state.sizes[side] = size
    best, best_count, best_total, best_time = 0.0, 0.0, 0.0, time
    count = total = bound = 0.0
    for position in range(size - 1, state.learns_mean - 1, -1):  # a learnt mean needs points before the change
        block = blocks[position]
        count += block.count
        total += block.total
        gain = _gain(state.learns_mean, state.count + 1, sign * (state.total + point), count, total)
        if gain > best:
            best, best_count, best_total, best_time = gain, count, total, block.time
        if gain + block.score < exact_from:
            bound = gain + block.score
            break
    state.bounds[side] = max(best, bound)
    return best / variance, best_count, best_total, best_time


@inline
def _gain(learns_mean: int, all_count: float, all_total: float, count: float, total: float) -> float:
    """The fall in squared error from giving the last `count` points a mean of their own."""
    if learns_mean:
        return hull.two_sample(all_count - count, all_total - total, count, total)
    return total * total / count


@inline
def _settle(
    parameters: MeanParameters,
    state: MeanState,
    crossing: Crossing,
    blocks: Hull,
    value: float,
    point: float,
    count: float,
    total: float,
) -> None:
    """Describe the alarm that `point` raised, then apply `after_alarm`. The baseline has not learnt that point."""
    sign = 1 - 2 * crossing.side
    earlier_total = sign * total - point if count > 1 else 0.0  # of the changed points that it has learnt
    kept = state.count - (count - 1)
    level = (state.total - earlier_total) / kept if state.learns_mean else 0.0
    crossing.index, crossing.change_index = state.index - 1, state.index - int(count)
    crossing.before = state.origin + state.unit * level
    crossing.after = state.origin + state.unit * sign * total / count if count > 1 else value

    rise = (total - sign * level * count) / baseline.variance(parameters, state) ** 0.5
    relearns, state.held_sign = after_alarm.apply(parameters, state.hold, count, rise), sign
    if parameters.learns_sd and count > 1:
        baseline.discount(state, _gain(state.learns_mean, state.count, state.total, count - 1, earlier_total))
    if relearns:
        state.learns_mean, state.origin, state.count = 1, crossing.after, 0.0
    else:
        state.origin, state.count = crossing.before, kept
    state.total = state.statistic = 0.0
    for side in range(2):
        state.sizes[side], state.bounds[side] = 0, 0.0
        if (
            state.learns_mean and state.count > 0 and not parameters.shift
        ):  # the kept baseline, with no candidate inside it
            state.sizes[side] = hull.extend(blocks[side * parameters.capacity :], 0, kept, 0.0, 0, 0.0, False)
