"""From a stream's values to the points that the lanes take, and back."""

import math

from detectors.jit import inline
from detectors.online import resolution as grid
from detectors.online.models.family import distributions as laws
from detectors.online.models.family.distributions import BERNOULLI, GAMMA, HUGE, NORMAL, POISSON, TINY
from detectors.online.models.family.noise import WILD
from detectors.online.models.family.state import LANES, QUANTILES, WARM_UP
from detectors.online.state import Record

_CENTRE_MEMORY = 64
"""Under `auto` a learnt centre follows slow wander, which is no change of variance."""

_ODD = 9.0
"""The deviance of a point three standard deviations out."""

_COMPANY, _PATIENCE = 3, 6
"""A wild point is a spike unless it is one of three odd points in six."""


@inline
def slot(head: Record, age: int) -> int:
    """Where the ring has the value that came `age` before the latest."""
    return int((head.seen - age) % WARM_UP)


@inline
def ranked(head: Record, count: int, rank: int) -> float:
    """Of the latest `count` values, the one that `rank` others precede in sorted order."""
    lowest = math.inf
    for age in range(count):
        value, reached = head.values[slot(head, age)], 0
        for other in range(count):
            reached += head.values[slot(head, other)] <= value
        if reached > rank:
            lowest = min(lowest, value)
    return lowest


@inline
def point_of(plan: Record, head: Record, value: float) -> float:
    """For `nonparametric`, the number of cuts that the value is above."""
    if plan.lanes > 1:
        rank = 0.0
        for lane in range(LANES):
            rank += is_above(head, lane, value)
        return rank
    if plan.family in (POISSON, BERNOULLI):
        return value
    point: float = min(max((value - head.origin) / head.unit, -HUGE), HUGE)
    if plan.squares:
        point *= point * (head.origin_count / (head.origin_count + 1) if plan.learns_centre else 1.0)
        if plan.auto or point == 0:  # a rounded reading hides a deviation of up to half a step
            point = max(point, min(head.grid.step / head.unit, HUGE) ** 2 / 12)
    return min(max(point, TINY), HUGE) if plan.family == GAMMA else point


@inline
def is_above(head: Record, lane: int, value: float) -> float:
    """A tie counts as on the median's side, so a stream that sits on one value is seen to leave it either way."""
    return 1.0 if value > head.cuts[lane] or (value == head.cuts[lane] and lane < LANES // 2) else 0.0


@inline
def in_units(plan: Record, head: Record, mean: float) -> float:
    """What a mean of points stands for: for squares, a standard deviation."""
    return float(head.unit * math.sqrt(max(mean, 0.0)) if plan.squares else head.origin + head.unit * mean)


@inline
def learn_centre(plan: Record, head: Record, value: float) -> None:
    grid.take(head.grid, value)
    if plan.learns_centre:
        head.origin_count = min(head.origin_count + 1, _CENTRE_MEMORY if plan.auto else math.inf)
        head.origin = head.origin + (value - head.origin) / head.origin_count if head.origin_count > 1 else value


@inline
def prepare(plan: Record, head: Record) -> None:
    """Set the working units or the cuts from a full ring, and under `auto` pull in its spikes."""
    for lane in range(LANES):
        head.cuts[lane] = ranked(head, WARM_UP, int(QUANTILES[lane] * WARM_UP))
    low, middle, high = head.cuts[0], head.cuts[LANES // 2], head.cuts[LANES - 1]
    if plan.lanes > 1:
        head.origin = middle
        return
    if plan.auto and plan.family != BERNOULLI:
        reach = 4 * (high - low + (plan.family == POISSON))
        for position in range(WARM_UP):
            if not low - reach <= head.values[position] <= high + reach:
                head.values[position] = min(max(head.values[position], low), high)
    if plan.family == NORMAL:
        head.origin = middle if head.learns else head.origin
        head.unit = head.unit or max(high - low, plan.least_unit)
    elif plan.family == GAMMA and head.learns:
        head.unit = (high - low or abs(middle) or 1.0) if plan.squares else middle


@inline
def releases(plan: Record, head: Record) -> bool:
    """Whether the lanes may take the waiting values. From a wild one on they wait, until it shows what it was."""
    odd = 0
    for age in range(head.waiting):
        surprise = _surprise(plan, head, age)
        if head.waiting == 1:
            return surprise < WILD
        odd += surprise > _ODD
    if odd >= _COMPANY:
        head.noise.weight = 0.0  # the level has moved
        return True
    if head.waiting < _PATIENCE:
        return False
    for age in range(head.waiting):
        if _surprise(plan, head, age) >= WILD:
            head.values[slot(head, age)] = math.nan
    return True


@inline
def _surprise(plan: Record, head: Record, age: int) -> float:
    noise, point = head.noise, point_of(plan, head, head.values[slot(head, age)])
    return float(laws.two_sample(plan.family, noise.weight, noise.weight * noise.level, 1.0, point) / noise.marginal)
