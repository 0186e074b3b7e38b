"""What the rows test against, the threshold that suits it, and the return to it that ends a hold."""

import math

from detectors.jit import inline
from detectors.online import false_alarm_rate as pace
from detectors.online.after_alarm import HIGHEST_LEVEL, LOWEST_LEVEL
from detectors.online.models.family import distributions as laws
from detectors.online.models.family.distributions import BERNOULLI, GAMMA, NORMAL, POISSON
from detectors.online.models.family.state import SKEWS
from detectors.online.state import Record

_PRECISION = 20
"""A baseline is anchored once its standard error is this many times smaller than `min_change`."""


@inline
def mean_of(plan: Record, head: Record, lane: int) -> float:
    """A learnt rate gets half an event more, so that it is never zero."""
    count, total = head.count, head.totals[lane]
    if head.learns and plan.family in (POISSON, BERNOULLI):
        count, total = count + (plan.family == BERNOULLI), total + 0.5
    return laws.inside(plan.family, total / count)


@inline
def set_nulls(plan: Record, head: Record) -> None:
    """With `min_change`, a row tests against the edge of what is tolerated, widened by the doubt about the baseline."""
    doubt = math.sqrt(head.noise.dispersion / head.count) if head.learns else 0.0
    for row in range(2 * plan.lanes):
        sign, null = 1 - 2 * (row % 2), mean_of(plan, head, row // 2)
        if plan.min_change:
            null = _tolerated(plan, head, laws.moved(plan.family, null, sign, 2 * doubt), sign)
        head.nulls[row] = null
    if plan.min_change:
        head.anchored = doubt * _spread(plan, head) * _PRECISION <= plan.min_change


@inline
def _tolerated(plan: Record, head: Record, mean: float, sign: int) -> float:
    if plan.lanes > 1:  # the values are moved instead
        return mean
    edge: float = (math.sqrt(mean) if plan.squares else mean) + sign * plan.min_change / head.unit
    if (plan.family != NORMAL and edge <= 0) or (plan.family == BERNOULLI and edge >= 1) or abs(edge) > 1e150:
        return math.nan
    return laws.inside(plan.family, edge * edge if plan.squares else edge)


@inline
def _spread(plan: Record, head: Record) -> float:
    """The standard error of a baseline of one point, in the stream's units, at a dispersion of 1."""
    if plan.lanes > 1:
        return float(head.cuts[3] - head.cuts[1])
    mean = mean_of(plan, head, 0)
    return float(head.unit * math.sqrt(mean / 4 if plan.squares else laws.unit_variance(plan.family, mean)))


@inline
def retune(plan: Record, head: Record) -> None:
    """Set the threshold from the table, for the baseline and the noise as they now stand."""
    if not (plan.tabled or head.learns) or plan.family == NORMAL or head.pace.arl == math.inf or head.warming:
        return
    mean = mean_of(plan, head, 0)
    size = (
        mean / (1 - mean) if plan.family == BERNOULLI else (1 if plan.family == GAMMA else mean) / head.noise.marginal
    )
    place = min(max(math.log(size) - SKEWS[0], 0.0), len(SKEWS) - 1)
    below = min(int(place), len(SKEWS) - 2)
    low, high = pace.climb(plan.ladders[below], head.pace.arl), pace.climb(plan.ladders[below + 1], head.pace.arl)
    head.pace.threshold = low + (place - below) * (high - low)
    if plan.family == BERNOULLI and plan.lanes == 1 and not plan.shift:
        for side in range(plan.first_side, plan.last_side + 1):
            head.pace.threshold = _above_streak(head.pace.threshold, head.pace.arl, 1 - mean if side else mean)


@inline
def _above_streak(threshold: float, arl: float, chance: float) -> float:
    """Raise a GLR's threshold past the shortest streak that reaches it, if that alone would come too often.

    The run length jumps there, and the table is too coarse to show it. `chance` is that of each point in the streak.
    """
    gain = -2 * math.log(chance)
    if gain < 1:  # no jump to speak of
        return threshold
    streak = math.ceil(threshold / gain) * gain
    return streak * 1.01 if (1 - chance) * math.exp(-streak / 2) * arl > 1 else threshold


@inline
def is_back(plan: Record, head: Record, point: float) -> bool:
    """As `hold.is_back`, with the family's own likelihood."""
    sign, null = 1 - 2 * (head.held_row % 2), head.nulls[head.held_row]
    if head.held_evidence == 0:
        sd = math.sqrt(head.noise.marginal)
        near = sign * laws.moved(plan.family, null, sign, LOWEST_LEVEL * sd)
        far = sign * laws.moved(plan.family, null, sign, HIGHEST_LEVEL * sd)
        head.held_level = sign * min(max(sign * head.held_total / head.held_count, near), far)
    head.held_count += 1
    head.held_total += point
    needed = head.pace.threshold if plan.shift else head.pace.threshold / 2
    evidence = laws.evidence(plan.family, point, head.held_level, null) / head.noise.dispersion
    head.held_evidence = max(0.0, head.held_evidence + (min(evidence, needed / 3) if plan.auto else evidence))
    if head.held_evidence < needed:
        return False
    head.held_count = 0.0
    return True
