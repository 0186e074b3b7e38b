"""From a stream's values to the points that the channels take, and back."""

import math

from detectors.jit import inline
from detectors.online import resolution
from detectors.online.models.family import distributions
from detectors.online.models.family.distributions import BERNOULLI, GAMMA, HUGE, NORMAL, POISSON, TINY
from detectors.online.models.family.noise import OUTLIER
from detectors.online.models.family.state import (
    CHANNELS,
    QUANTILES,
    WARM_UP,
    FamilyParameters,
    FamilyState,
)

_CENTRE_MEMORY = 64
"""Under `auto` a learnt centre follows slow wander, which is no change of variance."""

_UNUSUAL = 9.0
"""The deviance of a point three standard deviations out."""

_UNUSUAL_NEEDED, _MOST_PENDING = 3, 6
"""An outlier is a spike unless it is one of three unusual points in six."""


@inline
def slot(state: FamilyState, age: int) -> int:
    """Where the ring has the value that came `age` before the latest."""
    return int((state.seen - age) % WARM_UP)


@inline
def ranked(state: FamilyState, count: int, rank: int) -> float:
    """Of the latest `count` values, the one that `rank` others precede in sorted order."""
    lowest = math.inf
    for age in range(count):
        value, reached = state.values[slot(state, age)], 0
        for other in range(count):
            reached += state.values[slot(state, other)] <= value
        if reached > rank:
            lowest = min(lowest, value)
    return lowest


@inline
def point_of(parameters: FamilyParameters, state: FamilyState, value: float) -> float:
    """For `nonparametric`, the number of quantiles that the value is above."""
    if parameters.channels > 1:
        rank = 0.0
        for channel in range(CHANNELS):
            rank += is_above(state, channel, value)
        return rank
    if parameters.family in (POISSON, BERNOULLI):
        return value
    point: float = min(max((value - state.origin) / state.unit, -HUGE), HUGE)
    if parameters.squares:
        point *= point * (state.origin_count / (state.origin_count + 1) if parameters.learns_centre else 1.0)
        if parameters.auto or point == 0:  # a rounded reading hides a deviation of up to half a step
            point = max(point, min(state.resolution.step / state.unit, HUGE) ** 2 / 12)
    return min(max(point, TINY), HUGE) if parameters.family == GAMMA else point


@inline
def is_above(state: FamilyState, channel: int, value: float) -> float:
    """A tie counts as on the median's side, so a stream that sits on one value is seen to leave it either way."""
    return (
        1.0
        if value > state.quantiles[channel] or (value == state.quantiles[channel] and channel < CHANNELS // 2)
        else 0.0
    )


@inline
def in_units(parameters: FamilyParameters, state: FamilyState, mean: float) -> float:
    """What a mean of points stands for: for squares, a standard deviation."""
    return float(state.unit * math.sqrt(max(mean, 0.0)) if parameters.squares else state.origin + state.unit * mean)


@inline
def learn_centre(parameters: FamilyParameters, state: FamilyState, value: float) -> None:
    resolution.update(state.resolution, value)
    if parameters.learns_centre:
        state.origin_count = min(state.origin_count + 1, _CENTRE_MEMORY if parameters.auto else math.inf)
        state.origin = state.origin + (value - state.origin) / state.origin_count if state.origin_count > 1 else value


@inline
def prepare(parameters: FamilyParameters, state: FamilyState) -> None:
    """Set the working units or the quantiles from a full ring, and under `auto` pull in its spikes."""
    for channel in range(CHANNELS):
        state.quantiles[channel] = ranked(state, WARM_UP, int(QUANTILES[channel] * WARM_UP))
    low, middle, high = state.quantiles[0], state.quantiles[CHANNELS // 2], state.quantiles[CHANNELS - 1]
    if parameters.channels > 1:
        state.origin = middle
        return
    if parameters.auto and parameters.family != BERNOULLI:
        reach = 4 * (high - low + (parameters.family == POISSON))
        for position in range(WARM_UP):
            if not low - reach <= state.values[position] <= high + reach:
                state.values[position] = min(max(state.values[position], low), high)
    if parameters.family == NORMAL:
        state.origin = middle if state.learns else state.origin
        state.unit = state.unit or max(high - low, parameters.least_unit)
    elif parameters.family == GAMMA and state.learns:
        state.unit = (high - low or abs(middle) or 1.0) if parameters.squares else middle


@inline
def releases(parameters: FamilyParameters, state: FamilyState) -> bool:
    """Whether the channels may take the waiting values. From an outlier on they wait, until it shows what it was."""
    unusual = 0
    for age in range(state.pending):
        deviance = _deviance(parameters, state, age)
        if state.pending == 1:
            return deviance < OUTLIER
        unusual += deviance > _UNUSUAL
    if unusual >= _UNUSUAL_NEEDED:
        state.noise.weight = 0.0  # the level has moved
        return True
    if state.pending < _MOST_PENDING:
        return False
    for age in range(state.pending):
        if _deviance(parameters, state, age) >= OUTLIER:
            state.values[slot(state, age)] = math.nan
    return True


@inline
def _deviance(parameters: FamilyParameters, state: FamilyState, age: int) -> float:
    noise, point = state.noise, point_of(parameters, state, state.values[slot(state, age)])
    return float(
        distributions.two_sample(parameters.family, noise.weight, noise.weight * noise.level, 1.0, point)
        / noise.marginal
    )
