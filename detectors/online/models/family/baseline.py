"""What the rows test against, the threshold that suits it, and the return to it that ends a hold."""

import math

from detectors.jit import inline
from detectors.online import after_alarm, false_alarm_rate
from detectors.online.models.family import distributions
from detectors.online.models.family.distributions import BERNOULLI, GAMMA, NORMAL, POISSON
from detectors.online.models.family.state import LOG_SIZES, FamilyParameters, FamilyState

_PRECISION = 20
"""A baseline is fixed once its standard error is this many times smaller than `min_change`."""


@inline
def mean_of(parameters: FamilyParameters, state: FamilyState, channel: int) -> float:
    """A learnt rate gets half an event more, so that it is never zero."""
    count, total = state.count, state.totals[channel]
    if state.learns and parameters.family in (POISSON, BERNOULLI):
        count, total = count + (parameters.family == BERNOULLI), total + 0.5
    return distributions.inside(parameters.family, total / count)


@inline
def set_nulls(parameters: FamilyParameters, state: FamilyState) -> None:
    """With `min_change`, a row tests against the edge of what is tolerated, widened by the error of the baseline."""
    error = math.sqrt(state.noise.dispersion / state.count) if state.learns else 0.0
    for row in range(2 * parameters.channels):
        sign, null = 1 - 2 * (row % 2), mean_of(parameters, state, row // 2)
        if parameters.min_change:
            null = _tolerated(parameters, state, distributions.moved(parameters.family, null, sign, 2 * error), sign)
        state.nulls[row] = null
    if parameters.min_change:
        state.baseline_fixed = error * _spread(parameters, state) * _PRECISION <= parameters.min_change


@inline
def _tolerated(parameters: FamilyParameters, state: FamilyState, mean: float, sign: int) -> float:
    if parameters.channels > 1:  # the values are moved instead
        return mean
    edge: float = (math.sqrt(mean) if parameters.squares else mean) + sign * parameters.min_change / state.unit
    if (
        (parameters.family != NORMAL and edge <= 0)
        or (parameters.family == BERNOULLI and edge >= 1)
        or abs(edge) > 1e150
    ):
        return math.nan
    return distributions.inside(parameters.family, edge * edge if parameters.squares else edge)


@inline
def _spread(parameters: FamilyParameters, state: FamilyState) -> float:
    """The standard error of a baseline of one point, in the stream's units, at a dispersion of 1."""
    if parameters.channels > 1:
        return float(state.quantiles[3] - state.quantiles[1])
    mean = mean_of(parameters, state, 0)
    return float(
        state.unit * math.sqrt(mean / 4 if parameters.squares else distributions.unit_variance(parameters.family, mean))
    )


@inline
def update_threshold(parameters: FamilyParameters, state: FamilyState) -> None:
    """Set the threshold from the table, for the baseline and the noise as they now stand."""
    if (
        not (parameters.tabled or state.learns)
        or parameters.family == NORMAL
        or state.rate.arl == math.inf
        or state.warming_up
    ):
        return
    mean = mean_of(parameters, state, 0)
    size = (
        mean / (1 - mean)
        if parameters.family == BERNOULLI
        else (1 if parameters.family == GAMMA else mean) / state.noise.marginal
    )
    place = min(max(math.log(size) - LOG_SIZES[0], 0.0), len(LOG_SIZES) - 1)
    below = min(int(place), len(LOG_SIZES) - 2)
    low, high = (
        false_alarm_rate.interpolate(parameters.thresholds[below], state.rate.arl),
        false_alarm_rate.interpolate(parameters.thresholds[below + 1], state.rate.arl),
    )
    state.rate.threshold = low + (place - below) * (high - low)
    if parameters.family == BERNOULLI and parameters.channels == 1 and not parameters.shift:
        for side in range(parameters.first_side, parameters.last_side + 1):
            state.rate.threshold = _above_streak(state.rate.threshold, state.rate.arl, 1 - mean if side else mean)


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
def is_back(parameters: FamilyParameters, state: FamilyState, point: float) -> bool:
    """Take one point of a hold, by the family's own likelihood."""
    hold, sign, null = state.hold, 1 - 2 * (state.held_row % 2), state.nulls[state.held_row]
    if hold.evidence == 0:
        sd = math.sqrt(state.noise.marginal)
        near = sign * distributions.moved(parameters.family, null, sign, after_alarm.LOWEST_LEVEL * sd)
        far = sign * distributions.moved(parameters.family, null, sign, after_alarm.HIGHEST_LEVEL * sd)
        hold.level = sign * min(max(sign * hold.total / hold.count, near), far)
    needed = after_alarm.evidence_needed(parameters, state.rate.threshold)
    evidence = distributions.evidence(parameters.family, point, hold.level, null) / state.noise.dispersion
    return after_alarm.is_back(hold, point, min(evidence, needed / 3) if parameters.auto else evidence, needed)
