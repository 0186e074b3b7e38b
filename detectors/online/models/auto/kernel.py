"""CUSUM and GLR for a change in the mean, judged against the noise that the stream itself has shown.

Each reading loses its cycle and has its spikes limited. Then the tests for an edge and a stall, and the windows, look
at it.
"""

import math

from detectors.arrays import Floats, Ints
from detectors.jit import kernel
from detectors.online import after_alarm as hold
from detectors.online import false_alarm_rate as pace
from detectors.online.models.auto import (
    change,
    cycle,
    edge,
    evidence,
    pause,
    rhythm,
    scatter,
    spikes,
    spread,
    warm_up,
    windows,
)
from detectors.online.models.auto.compiling import Record, inline
from detectors.online.models.auto.records import FARTHEST, HEAD, PLAN, WARM_UP, scaled
from detectors.online.state import CROSSING, HOLD, NO_TIME, RELEARN, STATE_START
from detectors.online.structs import Buffer

_EXCURSION = 64
"""A change that is undone within this many points was a burst, and is learnt as noise."""

_PLAIN = 2.0
"""In sd. A smaller change may be a false alarm, whose level would raise a second one if it served as a baseline."""

_REFERENCE = 512
"""With `min_change`, the level is fixed after this many points, so that a slow drift adds up."""

_CARRIED = 256
"""When a cycle is taken out, the earlier variance counts as this many points."""


@kernel
def advance(packed_plan: Buffer, state: Buffer, values: Floats, times: Ints, start: int) -> int:
    """Take the values from `start` on. Stop after one that raises an alarm and return its position, or else -1."""
    plan: Record = packed_plan.view(PLAN)[0]
    head: Record = state[STATE_START:].view(HEAD)[0]
    crossing: Record = state[:STATE_START].view(CROSSING)[0]
    for position in range(start, len(values)):
        head.index += 1
        head.seen += 1
        pace.update(plan.target, head.rate, times[position])
        point = _clean(head, values[position], times[position])
        if head.recent.count <= spikes.PRIMING:
            continue
        if head.held_sign and not _is_back(plan, head, point):
            continue
        _learn(head, point)
        kept = _search(plan, head, crossing)
        if kept >= 0 and _settle(plan, head, crossing, kept):
            return position
        if head.seen == WARM_UP and warm_up.is_spoilt(head):
            warm_up.start_again(state)
    return -1


@inline
def _clean(head: Record, reading: float, time: int) -> float:
    """The reading in working units, without its cycle, and limited if it is a spike."""
    phase = swing = 0.0
    if time != NO_TIME:
        if cycle.enter(head.cycle, time):
            _forget(head)
        phase = cycle.phase_of(head.cycle, time)
        swing = cycle.swing(head.cycle, phase)
    value = spikes.take(head.recent, reading, reading - swing, time)
    if head.recent.count < spikes.PRIMING:
        return 0.0
    if time != NO_TIME:
        cycle.note(head.cycle, phase, value + swing)
    if not head.primed:
        head.primed, head.origin, head.scatter.floor = 1, value, 1 / 12
    if head.unit == 0:
        head.unit = (
            head.recent.deviation or abs(value - head.origin) or (abs(value - head.reference) if head.anchored else 0)
        )
    return scaled(head, value - head.origin)


@inline
def _is_back(plan: Record, head: Record, point: float) -> bool:
    """Whether the point ends a hold. With `min_change`, the stream need only come back to within that."""
    beyond = point - head.held_sign * scaled(head, plan.min_change)
    back = hold.normal_is_back(
        plan, head.hold, head.rate.threshold, head.held_sign * beyond / evidence.lasting_sd(head)
    )
    head.held_sign *= not back
    return back


@inline
def _learn(head: Record, point: float) -> None:
    recent, noise = head.recent, head.scatter
    head.block[head.run & 3] = point
    head.run += 1
    head.since += 1
    if head.run & 1 == 0:
        noise.floor = max(scaled(head, recent.grid.step) or 1.0, 1 / FARTHEST) ** 2 / 12
        scatter.learn_pair(noise, point - head.block[(head.run - 2) & 3], scaled(head, spikes.reach(recent)))
    if head.since > edge.SIDE:  # that late, so that a step is found before it is learnt
        if noise.count == 0:
            noise.mean = scaled(head, spikes.level(recent, edge.SIDE - 8, 9) - head.origin)
        scatter.learn_point(noise, scaled(head, spikes.back(recent, edge.SIDE) - head.origin))
    if noise.count and scatter.is_restless(noise):
        rhythm.take(head.rhythm, _latest(head), noise.mean, scatter.midway(noise), spikes.time_back(recent, 0))
    elif head.rhythm.length:
        rhythm.forget(head.rhythm)
    if head.pause.mean:
        pause.take(head.pause, _latest(head), spikes.time_back(recent, 0))


@inline
def _latest(head: Record) -> float:
    """The latest point in working units, even if it is a spike."""
    return scaled(head, spikes.back(head.recent, 0) - head.origin)


@inline
def _search(plan: Record, head: Record, crossing: Record) -> float:
    """If there is a change, describe it and return the number of points behind `before`. Otherwise -1.

    The number is infinite when the change is known to pass `min_change`.
    """
    height = edge.height(head.recent, head.record) if head.since >= 2 * edge.SIDE - edge.STRAYS else 0.0
    statistic = evidence.edge_statistic(plan, head, height) if height else 0.0
    if statistic >= head.rate.threshold:
        change.at_edge(head, crossing)
        rise = edge.sign_of(head.recent) * (crossing.after - crossing.before)
        if height / 2 <= rise <= 4 * abs(edge.jump_of(head.recent)):  # or else the step is a few points further on
            crossing.statistic = statistic
            return edge.SIDE
        height = 0.0
    head.record = max(edge.faded(head.record), height)
    # A kept baseline is watched with spikes limited, so a pump's short runs could never end a hold.
    if plan.after_alarm == RELEARN and _rhythm_changed(plan, head, crossing):
        if head.anchored or abs(crossing.after - crossing.before) <= plan.min_change:
            return 0.0
        head.reference = crossing.before  # the one learnt has the swings limited as spikes
        return math.inf
    if head.run & 3:
        return -1
    if plan.min_change and not head.fixed:
        _learn_reference(head)
    level, baseline = evidence.move_windows(plan, head, spikes.time_back(head.recent, 3))
    if level < 0:
        return -1
    window, pinned = head.scales[level].window, head.anchored != 0 or plan.min_change > 0
    if plan.after_alarm != RELEARN and not pinned and scatter.unrest(head.scatter) < evidence.CALM:
        baseline = windows.FAR  # the baseline will be kept, so take the one with more points behind it
    before, count = evidence.trusted_baseline(head, level, baseline, windows.moments(window)[0])
    if baseline == windows.FAR and pinned:
        side = math.copysign(1.0, head.recent.median - head.reference) if plan.min_change else 0.0
        before, count = scaled(head, head.reference - head.origin + side * plan.min_change), math.inf
    change.in_window(head, crossing, level, before)
    crossing.statistic = head.scales[level].statistic
    return -1 if change.is_over(head, crossing) else count


@inline
def _rhythm_changed(plan: Record, head: Record, crossing: Record) -> bool:
    """Whether the stream has stalled, or a stall has ended. If so, describe that."""
    stall, ending = rhythm.stall(head.rhythm), pause.ending(head.pause)
    statistic = plan.usual_threshold * max(stall, ending)
    if statistic < head.rate.threshold:
        return False
    noise, paused = head.scatter, head.pause
    if stall > ending:
        if not rhythm.confirm(head.rhythm, head.recent, head.unit):
            return False
        change.at_stall(head, crossing)
        level = scaled(head, crossing.after - head.origin)
        pause.begin(paused, head.rhythm.mean - level, head.rhythm.line - level, noise.whole, head.rhythm.length)
    else:
        change.at_end_of_stall(head, crossing)
        noise.whole = max(noise.whole, paused.variance)  # a long stall has made it forget the swings
        noise.skew = 2 * noise.whole * (paused.line - paused.mean)
    crossing.statistic = statistic
    return True


@inline
def _settle(plan: Record, head: Record, crossing: Record, kept: float) -> bool:
    """Apply `after_alarm`, and tell whether the change raises an alarm. Too small a one is followed in silence."""
    crossing.index, crossing.threshold = head.index - 1, head.rate.threshold
    count, step, sd = head.index - crossing.change_index, crossing.after - crossing.before, evidence.lasting_sd(head)
    _learn_excursion(head, head.since - count, scaled(head, step))
    sign, large = 1 - 2 * crossing.side, True
    if head.anchored or plan.min_change:
        crossing.before, head.fixed = head.reference, 1
        excess = sign * (crossing.after - head.reference) - plan.min_change
        large = kept == math.inf or scaled(head, excess) >= 3 * sd / math.sqrt(count)
        kept = 0.0
    watched: bool = large and plan.first_side <= crossing.side <= plan.last_side
    relearns = large and plan.after_alarm == RELEARN and (watched or not head.anchored)
    if relearns:
        head.anchored, head.fixed, head.reference, head.support = 0, 0, crossing.after, 0.0
    if relearns or not large:
        head.origin, head.since, kept = crossing.after, count, 0.0
        cycle.shift(head.cycle, step)
    else:
        head.origin, head.since = crossing.before, 0
        if plan.after_alarm == HOLD and watched:
            beyond = scaled(head, abs(crossing.after - head.origin) - plan.min_change)
            hold.apply(plan, head.hold, count, count * beyond / sd)
            head.held_sign = sign
    plain = abs(head.last_change) > _PLAIN * sd and not pause.ending(head.pause)  # swings have no one level
    _clear(head, kept)
    head.reported = count if (relearns or not large) and plain else 0
    return watched


@inline
def _learn_reference(head: Record) -> None:
    window = head.scales[0].window
    head.reference, head.support = head.origin + head.unit * window.far_mean, window.far_count
    head.fixed = head.support >= _REFERENCE


@inline
def _learn_excursion(head: Record, lasted: int, size: float) -> None:
    """Take a change of this size, which ends a level that `lasted` so many points."""
    if lasted < _EXCURSION and size * head.last_change < 0:
        scatter.learn_burst(head.scatter, min(abs(size), abs(head.last_change)), max(lasted, 8))
    head.last_change, head.scatter.count = size, 0.0


@inline
def _clear(head: Record, kept: float) -> None:
    """Empty the windows and forget the rhythm. The far baseline is the origin, with the weight of `kept` points."""
    head.run = head.reported = 0
    rhythm.forget(head.rhythm)
    if head.pause.age:  # or else this change is the stall that begins it
        head.pause.mean = 0.0
    for level in range(windows.WINDOWS):
        scale = head.scales[level]
        scale.window.filled, scale.window.far_mean, scale.window.far_count, scale.statistic = 0, 0.0, kept, 0.0
        for baseline in range(2):
            spread.drop_waiting(scale.spreads[baseline])


@inline
def _forget(head: Record) -> None:
    """Another cycle is being taken out, so the noise that is left must be learnt anew."""
    _clear(head, 0.0)
    noise, profile = head.scatter, head.cycle.profiles[head.cycle.active]
    head.recent.count, head.since = 0, 0
    noise.pairs, noise.count, noise.skew, noise.points = 0.0, 0.0, 0.0, min(noise.points, _CARRIED)
    if profile.useful and profile.error < profile.rival:
        noise.whole *= profile.error / profile.rival
    for level in range(windows.WINDOWS):
        scale = head.scales[level]
        scale.moves = 0.0
        for baseline in range(2):
            scale.spreads[baseline].windows = 0.0
