"""The `mean` model: CUSUM and GLR for a change in the mean of normal noise.

Each side looks for a rise, and the DOWN side sees the points negated.
"""

from detectors.arrays import Floats, Ints
from detectors.jit import inline, kernel
from detectors.online import after_alarm as hold
from detectors.online import false_alarm_rate as pace
from detectors.online import hull
from detectors.online.models.mean import baseline
from detectors.online.models.mean.state import HEAD, HEAD_END, PLAN
from detectors.online.state import BLOCK, CROSSING, HEAD_START, HOLD, RELEARN, Record, Records, State


@kernel
def advance(packed_plan: State, state: State, values: Floats, times: Ints, start: int) -> int:
    """Take the values from `start` on. Stop after one that raises an alarm and return its position, or else -1."""
    plan: Record = packed_plan.view(PLAN)[0]
    head: Record = state[HEAD_START:HEAD_END].view(HEAD)[0]
    crossing: Record = state[:HEAD_START].view(CROSSING)[0]
    return _run(plan, head, crossing, state[HEAD_END:].view(BLOCK), values, times, start)


@inline
def _run(plan: Record, head: Record, crossing: Record, blocks: Records, values: Floats, times: Ints, start: int) -> int:
    for position in range(start, len(values)):
        head.index += 1
        head.seen += 1
        pace.follow(plan.goal, head.pace, times[position])
        threshold = head.pace.threshold
        point = baseline.measure(head, values[position])
        variance = baseline.variance(plan, head)
        if head.held.sign and not hold.is_back(head.held, plan.shift, threshold, point / variance**0.5):
            continue
        warm = baseline.is_warm(plan, head)
        # Only the last point's statistic can be seen, so the others need be exact only from the threshold up.
        exact_from = threshold * hull.SLACK if position < len(values) - 1 else 0.0
        score = baseline.standard_score(head, point, variance) if plan.shift else 0.0
        statistic, winner, count, total, time = 0.0, 0, 0.0, 0.0, 0
        for side in range(plan.first_side, plan.last_side + 1):
            row = blocks[side * plan.capacity : (side + 1) * plan.capacity]
            if not plan.shift:
                found = _glr(head, row, side, point, times[position], variance, exact_from * variance)
            elif warm and baseline.has_mean(head):
                found = _cusum(plan, head, row[0], side, point, times[position], score)
            else:
                continue
            if found[0] > max(statistic, exact_from):
                winner = side
                statistic, count, total, time = found
        head.statistic = statistic
        if warm and statistic >= threshold:
            crossing.side, crossing.statistic, crossing.change_time = winner, statistic, time
            crossing.threshold = threshold
            _settle(plan, head, crossing, blocks, values[position], point, count, total)
            return position
        baseline.learn(plan, head, point)
    return -1


@inline
def _cusum(
    plan: Record, head: Record, run: Record, side: int, point: float, time: int, score: float
) -> tuple[float, float, float, int]:
    """The statistic, with the count, sum and first time of the points since it was last zero."""
    sign = 1 - 2 * side
    alive = head.sizes[side]  # 0 or 1 at random, so multiplying is much quicker than a branch
    run.time = alive * run.time + (1 - alive) * time
    run.count = alive * run.count + 1
    run.total = alive * run.total + sign * point
    run.score = alive * run.score + plan.shift * (sign * score - plan.shift / 2)
    head.sizes[side] = run.score > 0
    return run.score, run.count, run.total, run.time


@inline
def _glr(
    head: Record, blocks: Records, side: int, point: float, time: int, variance: float, exact_from: float
) -> tuple[float, float, float, int]:
    """The statistic, with the count, sum and first time of the points after the best candidate.

    An older candidate's gain is at most its gain when a newer one began, plus the newer one's gain now. So the scan
    from the newest stops, usually at once, when that bound is below `exact_from`.
    """
    sign = 1 - 2 * side
    size = head.sizes[side] + 0  # widened to 64 bits
    size = hull.extend(blocks, size, 1.0, sign * point, time, head.bounds[side], not head.learns_mean)
    head.sizes[side] = size
    best, best_count, best_total, best_time = 0.0, 0.0, 0.0, time
    count = total = bound = 0.0
    for position in range(size - 1, head.learns_mean - 1, -1):  # a learnt mean needs points before the change
        block = blocks[position]
        count += block.count
        total += block.total
        gain = _gain(head.learns_mean, head.count + 1, sign * (head.total + point), count, total)
        if gain > best:
            best, best_count, best_total, best_time = gain, count, total, block.time
        if gain + block.score < exact_from:
            bound = gain + block.score
            break
    head.bounds[side] = max(best, bound)
    return best / variance, best_count, best_total, best_time


@inline
def _gain(learns_mean: bool, all_count: float, all_total: float, count: float, total: float) -> float:
    """The fall in squared error from giving the last `count` points a mean of their own."""
    if learns_mean:
        return hull.two_sample(all_count - count, all_total - total, count, total)
    return total * total / count


@inline
def _settle(
    plan: Record,
    head: Record,
    crossing: Record,
    blocks: Records,
    value: float,
    point: float,
    count: float,
    total: float,
) -> None:
    """Describe the alarm that `point` raised, then apply `after_alarm`. The baseline has not learnt that point."""
    sign = 1 - 2 * crossing.side
    earlier_total = sign * total - point if count > 1 else 0.0  # of the changed points that it has learnt
    kept = head.count - (count - 1)
    level = (head.total - earlier_total) / kept if head.learns_mean else 0.0
    crossing.index, crossing.change_index = head.index - 1, head.index - int(count)
    crossing.before = head.origin + head.unit * level
    crossing.after = head.origin + head.unit * sign * total / count if count > 1 else value

    if plan.after_alarm == HOLD:
        rise = (total - sign * level * count) / baseline.variance(plan, head) ** 0.5
        hold.begin(head.held, plan.shift, sign, count, rise)
    if plan.learns_sd and count > 1:
        baseline.discount(head, _gain(head.learns_mean, head.count, head.total, count - 1, earlier_total))
    if plan.after_alarm == RELEARN:
        head.learns_mean, head.origin, head.count = 1, crossing.after, 0.0
    else:
        head.origin, head.count = crossing.before, kept
    head.total = head.statistic = 0.0
    for side in range(2):
        head.sizes[side], head.bounds[side] = 0, 0.0
        if head.learns_mean and head.count > 0 and not plan.shift:  # the kept baseline, with no candidate inside it
            head.sizes[side] = hull.extend(blocks[side * plan.capacity :], 0, kept, 0.0, 0, 0.0, False)
