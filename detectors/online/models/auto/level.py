"""Level and trend, by how far moving means of several spans are from the baseline. They find small and slow changes."""

import math

from detectors.jit import inline
from detectors.online.models.auto import feature, recent
from detectors.online.models.auto.feature import NORMAL_SD, ROUNDING, WANDER, Z
from detectors.online.models.auto.recent import BRIEF, LASTING
from detectors.online.models.auto.state import (
    BASELINE,
    CONTRASTS,
    MOVE,
    SCALES,
    SPANS,
    STRAY,
    AutoParameters,
    AutoState,
    Level,
)

CLIP = 1.5
"""Huber's constant, in sd. A point moves a mean by no more, so that spikes and bursts do not pass for a level."""

WHITE = 1.7
"""Moving means that vary within this factor of independent noise's are taken for that, until they have a past."""

SHORT_MEMORY = 0.55
"""Four times the span halves the sd of a mean, if the noise forgets within it. Up to this share counts as half."""

LOCAL = 1.2
"""A change must also pass the bar, by this factor, against the noise of the latest points alone."""

Contrast = tuple[float, float, int]
"""A score, the difference that gave it, and its place in `CONTRASTS`."""


@inline
def mean(level: Level, span: int) -> float:
    """A moving mean, carried forward to the present along the trend."""
    return level.means[span] + level.slope * level.ages[span]


@inline
def follow(state: AutoState, loudness: float) -> None:
    """Take the latest point into the moving means, the line that is fitted to the baseline, and the reference."""
    level, value = state.level, recent.at(state, 0)
    sd = NORMAL_SD * state.extremes[STRAY].size * loudness
    excess = value - mean(level, 1)
    excess -= min(max(excess, -CLIP * sd), CLIP * sd)
    level.outside = level.outside + 1 if excess else 0
    if level.count < BRIEF or level.outside > LASTING or not state.extremes[STRAY].looks:
        excess = 0.0
    value -= excess
    level.count += 1
    weight = 1 / min(level.count, SPANS[BASELINE])
    level.clipped += weight * (min(max(excess, -LASTING * sd), LASTING * sd) - level.clipped)
    _fit_line(level, value, weight)
    for span in range(len(SPANS)):
        share = max(weight, 1 / SPANS[span])
        level.means[span] = value if share == 1 else level.means[span] + share * (value - level.means[span])
        level.ages[span] = (1 - share) * (level.ages[span] + 1)
    if state.reference_count < SPANS[3]:
        state.reference_count += 1
        state.reference += (value * state.unit - state.reference) / state.reference_count


@inline
def _fit_line(level: Level, value: float, weight: float) -> None:
    """The slope comes in as the share of the variance that it explains goes from a half to nine tenths."""
    age, rise = level.ages[BASELINE] + 1, value - level.means[BASELINE]
    level.age_variance = (1 - weight) * (level.age_variance + weight * age * age)
    level.covariance = (1 - weight) * (level.covariance + weight * age * rise)
    level.variance = (1 - weight) * (level.variance + weight * rise * rise)
    level.slope = 0.0
    if level.count > 2 * BRIEF and 2 * level.covariance**2 > level.variance * level.age_variance:
        slope = level.covariance / level.age_variance
        level.slope = slope * min(2.5 * slope * level.covariance / level.variance - 1.25, 1.0)


@inline
def contrast(state: AutoState, quietness: float, bar: float) -> Contrast:
    """The highest score of one moving mean less another. The rest is filled in only if it has reached the bar."""
    level, best, found, points = state.level, 0.0, (0.0, 0), state.stands_for
    for place in range(len(CONTRASTS)):
        fast, slow = CONTRASTS[place]
        if level.count > 2 * SPANS[fast]:
            value = mean(level, fast) - mean(level, slow)
            value *= abs(value) > ROUNDING * abs(level.means[fast])
            if points and feature.observe(level.contrasts[place], value * quietness, points):
                _set_sds(state, place)
            score = feature.score(level.contrasts[place], value * quietness)
            if points and place < SCALES and score < 1:
                recent.mark(state, level.onsets[place], 0)
            score *= place > 0  # the shortest mean only measures the noise: bursts would pass it
            if score >= max(best, bar):
                found = value, place
            best = max(best, score)
    return best, found[0], found[1]


@inline
def _set_sds(state: AutoState, first: int) -> None:
    """A long mean has few looks. If the shorter ones vary as independent noise's do, it borrows theirs."""
    contrasts, is_white = state.level.contrasts, True
    for place in range(len(CONTRASTS)):
        size, looks = contrasts[place].size, contrasts[place].looks
        is_white = is_white and place < SCALES and size * _shrinkage(place) < WHITE * state.extremes[MOVE].size
        is_white = is_white and (place == 0 or contrasts[place - 1].looks > BRIEF)
        if place == first or (place > first and looks < SPANS[2]):
            if is_white and place:
                size = max(size, contrasts[0].size * _shrinkage(0) / _shrinkage(place))
                looks = max(looks, 2 * contrasts[place - 1].looks)
            has_short_memory = (
                0 < place < SCALES and looks > 2 * SPANS[1] and size < SHORT_MEMORY * contrasts[place - 1].size
            )
            feature.set_sd(contrasts[place], size, looks if is_white or has_short_memory else looks / WANDER)


@inline
def _shrinkage(span: int) -> float:
    """The sd of independent noise over that of its moving mean."""
    return math.sqrt(2 * SPANS[span] - 1)


@inline
def from_reference(parameters: AutoParameters, state: AutoState, loudness: float) -> Contrast:
    """The highest score of a moving mean less the reference, beyond `min_change` and the doubt in the reference."""
    level, best = state.level, (0.0, 0.0, 0)
    allowed = tolerance(parameters, state) + abs(level.clipped)
    for span in range(SCALES):
        if level.count > 2 * SPANS[span]:
            value = mean(level, span) - reference(state)
            beyond = math.copysign(max(abs(value) - allowed, 0.0), value)
            score = feature.score(level.contrasts[span], beyond / loudness)
            best = (score, value, span) if score > best[0] else best
    return best


@inline
def reference(state: AutoState) -> float:
    return recent.bounded(recent.working(state, state.reference))


@inline
def tolerance(parameters: AutoParameters, state: AutoState) -> float:
    """`min_change`, and two standard errors of the reference."""
    error = NORMAL_SD * state.extremes[STRAY].size / math.sqrt(max(state.reference_count, 1))
    return recent.working(state, parameters.min_change) + 2 * error


@inline
def is_confirmed(state: AutoState, before: float, value: float, span: int, count: int) -> bool:
    """Whether the latest points bear out a contrast: it is no burst, is not over, and is not just louder noise."""
    lasts = (recent.median5(state, 0) - before) / value > 0.5 and (recent.at(state, 0) - before) * value > 0
    noise = recent.noise(state, max(min(count, LASTING), BRIEF))
    return lasts and count >= LASTING / 2 and abs(value) * _shrinkage(span) > LOCAL * Z * noise


@inline
def relearn(state: AutoState) -> None:
    """Start the means again at the next point."""
    for place in range(len(CONTRASTS)):
        feature.end_excursion(state.level.contrasts[place])
        _set_sds(state, place)
    for place in range(SCALES):
        recent.mark(state, state.level.onsets[place], 0)
    state.level.count = 0.0


@inline
def learn_excursion(level: Level, size: float, points: float) -> None:
    """Give each contrast the peak that it would have had, had the means not started again."""
    for place in range(len(CONTRASTS)):
        for side in range(2):
            feature.remember(level.contrasts[place], side, -size * math.expm1(-points / SPANS[CONTRASTS[place][0]]))
