"""The statistics: how strongly each window, and the edge, speak for a change."""

import math

from detectors.online.models.auto import edge, scatter, spread, windows
from detectors.online.models.auto.compiling import Record, inline
from detectors.online.models.auto.records import FARTHEST, WARM_UP, scaled
from detectors.online.models.auto.windows import BLOCKS, FAR, NEAR, SHORTEST, WINDOWS

_ROUGH = 1.25
"""A window with over this times its usual variance holds a burst, or half a step. Its evidence shrinks to match."""

_BURST = 2.0
"""Steady noise hardly ever makes a window this many times too rough. Beyond it, its blocks weigh less later."""

CALM = 1.75
"""From this unrest on, noise is not taken as independent. The shortest window, which a burst can fill, is mute."""

_MOST_CAUTION = 3.0
"""The spread is multiplied by the unrest, up to this: restless streams have tails that their past has yet to show."""

_RESTLESS_SHARE = 0.1
"""The part of a restless stream's variance that may turn up in the mean of the shortest window at any time."""

_LONG = 3
"""From this window on, a CUSUM also tries half its shift, which the textbook one finds by wandering up in time."""

_YOUTH = 125.0
"""A stream of n points may have slow swings that it has had no time to show, of (this / n)^3 times its variance."""


@inline
def move_windows(plan: Record, head: Record, time: int) -> tuple[int, int]:
    """Take a full block. Return the window and the baseline with the best statistic over the threshold, or else -1."""
    mean, variance = windows.moments_of(head.block)
    best, best_level, best_baseline = head.rate.threshold, -1, NEAR
    for level in range(WINDOWS):
        scale = head.scales[level]
        windows.push(scale.window, SHORTEST << level, mean, variance, time)
        if scale.window.filled >= BLOCKS:
            baseline = _judge(plan, head, level)
            if scale.statistic >= best and head.recent.count >= WARM_UP:
                best, best_level, best_baseline = scale.statistic, level, baseline
        if scale.window.filled & 1:
            break
        mean, variance, time = windows.latest_pair(scale.window)
    return best_level, best_baseline


@inline
def _judge(plan: Record, head: Record, level: int) -> int:
    """Set the statistic of a window that has moved, learn from it, and return the baseline that gave the statistic."""
    scale, length, noise = head.scales[level], SHORTEST << level, head.scatter
    mean, variance = windows.moments(scale.window)
    rough = _weigh_roughness(head, level, variance)
    unrest = scatter.unrest(noise)
    caution = min(unrest, _MOST_CAUTION)
    unseen = max(noise.whole, noise.quick) * (
        _RESTLESS_SHARE * (1 - 1 / unrest) ** 2 * math.sqrt(SHORTEST / length) + (_YOUTH / head.recent.count) ** 3
    )
    scale.statistic, winner = 0.0, NEAR
    for baseline in range(2):
        learnt = scale.spreads[baseline]
        if scale.window.filled & (BLOCKS - 1) == 0:
            _learn(plan, head, level, baseline, unrest)
        before, count = windows.baseline(scale.window, length, baseline)
        if count:
            spread.note(learnt, (mean - before) ** 2 * length * count / (length + count), noise.floor)
        before, count = trusted_baseline(head, level, baseline, mean)
        gap, weight = mean - before, length * count / (length + count)
        if baseline == FAR and (head.anchored or plan.min_change):
            gap, weight = _beyond_reference(plan, head, mean), length * head.support / (length + head.support)
        elif head.anchored and not plan.min_change:
            continue
        if level == 0 and unrest >= CALM:
            continue
        precision = weight / (rough * (max(learnt.cautious, noise.floor) * caution + weight * unseen))
        statistic = _statistic(plan, head, level, abs(gap), precision)
        if statistic > scale.statistic:
            scale.statistic, winner = statistic, baseline
    return winner


@inline
def _weigh_roughness(head: Record, level: int, variance: float) -> float:
    """Learn the variance within a window, and return how many times too rough it is: at least 1."""
    scale, noise = head.scales[level], head.scatter
    # A window that has seldom moved can take a burst for the usual. The whole variance does not, and bounds it.
    usual = max(min(scale.roughness if scale.moves else variance, max(noise.whole, noise.quick)), noise.floor)
    scale.moves = min(scale.moves + 1, BLOCKS * spread.MEMORY)
    scale.roughness += (min(variance, 4 * usual) - scale.roughness) / scale.moves
    rough: float = max(1.0, variance / (_ROUGH * usual))
    if rough > _BURST:
        windows.discount(scale.window, _BURST / rough)
    return rough


@inline
def trusted_baseline(head: Record, level: int, which: int, mean: float) -> tuple[float, float]:
    """As `windows.baseline`, for a window with this mean, but so that a burst raises both of its alarms or neither.

    A return from the near baseline to the far one is no change, since leaving it was none. Just after a change there
    is no far baseline yet, so a return is measured from the level that the change reported.
    """
    window, length = head.scales[level].window, SHORTEST << level
    before, count = windows.baseline(window, length, which)
    far, far_count = windows.baseline(window, length, FAR)
    if which == NEAR:
        return before, count if far_count and 2 * abs(mean - far) >= abs(mean - before) else 0.0
    undone = 2 * mean * head.last_change < -(head.last_change**2)
    if head.reported and undone and level <= 1 and (window.filled <= windows.RING or not count):
        return 0.0, head.reported
    return before, count


@inline
def _beyond_reference(plan: Record, head: Record, mean: float) -> float:
    """How far a window's mean lies outside the reference, give or take `min_change`.

    Limiting spikes moves the mean of skewed noise, so that much of a gap from a given mean is no evidence either.
    """
    gap = mean - scaled(head, head.reference - head.origin)
    trimmed = scaled(head, head.recent.trimmed) if head.anchored else 0.0
    beyond: float = max(gap + min(trimmed, 0.0), -gap - max(trimmed, 0.0)) - scaled(head, plan.min_change)
    return max(beyond, 0.0)


@inline
def _learn(plan: Record, head: Record, level: int, baseline: int, unrest: float) -> None:
    learnt, noise = head.scales[level].spreads[baseline], head.scatter
    spread.learn(learnt)
    if level:
        shorter = head.scales[level - 1].spreads[baseline]
        prior = shorter.variance, shorter.freedom, shorter.growth
    elif unrest < CALM and head.scales[0].spreads[NEAR].windows:
        prior = noise.quick, noise.pairs, 1.0
    else:
        prior = max(noise.whole, noise.quick), 0.0, spread.FASTEST_GROWTH
    squared_score = head.rate.threshold * (2 if plan.shift else 1)
    spread.estimate(learnt, prior[0], prior[1], prior[2], noise.floor, squared_score)


@inline
def _statistic(plan: Record, head: Record, level: int, gap: float, precision: float) -> float:
    """The textbook formula, with the precision of the gap in place of points / variance."""
    if not plan.shift:
        return gap * gap * precision
    shift: float = plan.shift * math.sqrt(max(head.scales[1].roughness, head.scatter.quick, head.scatter.floor))
    if level >= _LONG and gap < 0.75 * shift:
        shift /= 2
    return shift * (gap - shift / 2) * precision


@inline
def edge_statistic(plan: Record, head: Record, height: float) -> float:
    """It equals the default threshold when the edge just reaches its bar, and grows as the square of the height.

    Smooth noise clears its own past by chance, so there the jump must also be rare among the moves between neighbours.
    """
    noise = head.scatter
    bar = edge.bar(head.record, head.unit * math.sqrt(noise.whole), head.recent.grid.step)
    statistic: float = plan.usual_threshold * min(height / bar, FARTHEST) ** 2
    if head.scales[1].roughness > noise.quick > 0:
        smoothness = 1 - noise.quick / head.scales[1].roughness
        rarity = (scaled(head, edge.jump_of(head.recent)) / smoothness) ** 2 / (2 * noise.quick)
        statistic = min(statistic, rarity / 2 if plan.shift else rarity)
    return statistic


@inline
def lasting_sd(head: Record) -> float:
    """The sd that independent points would need, to make a run of them as uncertain as a run of this stream's."""
    return math.sqrt(max(head.scales[0].spreads[FAR].variance, head.scatter.whole, head.scatter.floor))
