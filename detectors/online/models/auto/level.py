"""Level and trend, by how far moving means of several spans are from the baseline. They find small and slow changes."""

import math

from detectors.jit import inline
from detectors.online.models.auto import feature, recent
from detectors.online.models.auto.feature import NORMAL_SD, ROUNDING, TAIL, TINY, WANDER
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

CLIP = 2.7
"""In sd. A point moves a mean by no more, so that spikes and bursts do not pass for a level."""

WHITE = 2.8
"""Moving means that vary within this factor of independent noise's are taken for that, until they have a past."""

SHORT_MEMORY = 0.8
"""Four times the span halves the sd of a mean if the noise forgets within it. Above this share, the level wanders."""

LOCAL = 1.5
"""A change must also pass the bar, against the noise of the latest points: by this factor, or less if it is white."""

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
    _add_to_cusums(state, value - mean(level, BASELINE) if level.count > 1 else 0.0, sd)
    _fit_line(level, value, weight)
    for span in range(len(SPANS)):
        share = max(weight, 1 / SPANS[span])
        level.means[span] = value if share == 1 else level.means[span] + share * (value - level.means[span])
        level.ages[span] = (1 - share) * (level.ages[span] + 1)
    if state.reference_count < SPANS[3]:
        state.reference_count += 1
        state.reference += (value * state.unit - state.reference) / state.reference_count


@inline
def _add_to_cusums(state: AutoState, stray: float, sd: float) -> None:
    """A change began where its CUSUM last left 0. The arithmetic spares a branch that cannot be predicted."""
    level, time = state.level, recent.time_at(state, 0)
    for side in range(2):
        onset, is_zero = level.cusum_onsets[side], level.cusums[side] == 0
        onset.position += is_zero * (state.position - 1 - onset.position)
        onset.time += is_zero * (time - onset.time)
        level.cusums[side] = max(level.cusums[side] + (1 - 2 * side) * stray - sd / 2, 0.0)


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
    """The highest score of one moving mean less another. The rest is filled in only if it has reached the bar.

    The first contrast gives way to any other that has, since a burst can pass it, and so its change must last.
    """
    level, best, found, points = state.level, 0.0, (0.0, 0), state.stands_for
    for place in range(len(CONTRASTS)):
        fast, slow = CONTRASTS[place]
        if level.count > 2 * SPANS[fast]:
            value = mean(level, fast) - mean(level, slow)
            value *= abs(value) > ROUNDING * abs(level.means[fast])
            if feature.observe(level.contrasts[place], value * quietness, points):
                _set_sds(state, place)
            score = feature.score(level.contrasts[place], value * quietness)
            if 2 <= place < SCALES and (abs(value) < level.contrasts[place].size or not score):
                recent.mark(state, level.onsets[place - 2], 0)
            if score >= bar and (score >= best or not found[1]):
                found = value, place
            best = max(best, score)
    return best, found[0], found[1]


@inline
def _set_sds(state: AutoState, first: int) -> None:
    """A long mean has few looks. If the shorter ones vary as independent noise's do, it borrows theirs."""
    contrasts, is_white = state.level.contrasts, True
    for place in range(len(CONTRASTS)):
        size, looks = contrasts[place].size, contrasts[place].looks
        is_white = is_white and place < SCALES and _wander(state, place) < WHITE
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
def _wander(state: AutoState, span: int) -> float:
    """How many times more this moving mean varies than it would for independent noise with the same moves."""
    return state.level.contrasts[span].size * _shrinkage(span) * math.sqrt(2) / (state.extremes[MOVE].size + TINY)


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
def is_confirmed(state: AutoState, before: float, value: float, span: int, count: int, bar: float) -> bool:
    """Whether the latest points bear out a contrast: it is no burst, is not over, and is not just louder noise."""
    lasts = (recent.median5(state, 0) - before) / value > 0.5 and (recent.at(state, 0) - before) * value > 0
    noise = recent.noise(state, max(min(count, LASTING), BRIEF))
    return (
        lasts
        and count >= LASTING / 2
        and abs(value) * _shrinkage(span) > (1.2 if _wander(state, 1) < 1.1 else LOCAL) * bar * noise
    )


@inline
def relearn(state: AutoState) -> None:
    """Start the means again at the next point."""
    for place in range(len(CONTRASTS)):
        feature.end_excursion(state.level.contrasts[place])
        _set_sds(state, place)
    for side in range(2):
        recent.mark(state, state.level.onsets[side], 0)
        state.level.cusums[side] = 0
    state.level.count = 0.0


@inline
def resume(state: AutoState, usual: float) -> None:
    """Go on from this mean, as if the points since the stream was last at it had not been."""
    level = state.level
    level.covariance = 0.0
    for span in range(len(SPANS)):
        level.means[span] = usual - level.clipped


@inline
def learn_excursion(level: Level, size: float, points: float) -> None:
    """Give each contrast the peak that it would have had, had the means not started again.

    Against a recent mean, the way back makes a peak too. The peak is known exactly, so it needs less of a margin.
    """
    for place in range(len(CONTRASTS)):
        peak = -abs(size) * math.expm1(-points / SPANS[CONTRASTS[place][0]]) / math.sqrt(TAIL)
        for side in range(2):
            if side == int(size < 0) or place >= SCALES:
                feature.remember(level.contrasts[place], side, peak)
