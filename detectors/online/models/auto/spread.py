"""Spread, by how far neighbouring points are apart, which no step or slow swing affects."""

import math

from detectors.jit import inline
from detectors.online.models.auto import feature, recent
from detectors.online.models.auto.feature import ROUNDING, TINY, WANDER, Z
from detectors.online.models.auto.recent import BRIEF
from detectors.online.models.auto.state import BASELINE, SPANS, AutoState, Spread

ROUGHNESS = 0.97
"""The mean roughness of normal noise with an sd of 1."""

VARIATION = 0.55
"""The standard deviation of that roughness over its mean, which is the least that a stream is credited with."""


@inline
def follow(state: AutoState, learns: bool) -> None:
    """Roughness is the root of the lesser of two second differences, too far apart to be in one brief event."""
    spread, latest = state.spread, math.sqrt(_bend(state, 0))
    spread.count = count = min(spread.count + 1, SPANS[BASELINE])
    roughness, weight = min(latest, math.sqrt(_bend(state, BRIEF + 2))), 1 / count
    if latest:
        spread.moves = min(spread.moves + 1, SPANS[BASELINE])
        spread.move += (min(latest, Z * spread.move or math.inf) - spread.move) / spread.moves
    if count > SPANS[1]:
        roughness = min(roughness, BRIEF * max(spread.move, spread.means[1]))
    for place in range(2):
        spread.means[place] += (roughness - spread.means[place]) * max(weight, 1 / SPANS[place + 1])
    if learns:
        spread.usual += (roughness - spread.usual) * weight


@inline
def score(state: AutoState) -> float:
    spread, best = state.spread, 0.0
    for place in range(2):
        span = SPANS[place + 1]
        if spread.count > 2 * span:
            value, least_sd = spread.means[place] - spread.usual, spread.move * (VARIATION / math.sqrt(2 * span - 1))
            feature.learn(spread.contrasts[place], value, state.stands_for, WANDER / 2)
            best = max(best, min(feature.score(spread.contrasts[place], value), abs(value) / (least_sd + TINY)))
    if best < 1.5:
        recent.mark(state, spread.onset, BRIEF)
    return best


@inline
def _bend(state: AutoState, back: int) -> float:
    latest = recent.exact(state, back)
    bend = abs(latest - 2 * recent.exact(state, back + 1) + recent.exact(state, back + 2))
    return min(bend, recent.LARGEST) if bend > ROUNDING * abs(latest) else 0.0


@inline
def loudness(spread: Spread) -> float:
    """How many times the usual the noise is, if it is more."""
    return max(max(spread.means[0], spread.means[1]) / spread.usual, 1.0) ** 2 if spread.usual else 1.0


@inline
def sd(roughness: float) -> float:
    return (roughness / ROUGHNESS) ** 2


@inline
def is_back(spread: Spread, score: float) -> bool:
    return score < 2 and abs(spread.means[1] - spread.usual) <= spread.usual / 5
