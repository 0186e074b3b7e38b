"""Brief extremes, which raise notices. Their features also give the other aspects the size of the stream's noise."""

from detectors.jit import inline
from detectors.online.models.auto import feature, level, recent
from detectors.online.models.auto.feature import NORMAL_SD, ROUNDING, Feature, Z
from detectors.online.models.auto.state import BASELINE, MOVE, AutoState

OVER_HIGHEST = 1.08
OVER_THIRD = 1.43
"""An extreme is this many times the highest peak so far, and the third highest."""

FADE = 0.00005
"""The share by which peaks shrink at each excursion, so that one of long ago does not hide extremes for ever."""

BURST_SPAN = 2.6
JITTER_SPAN = 13.0
"""Points over which the distance from the baseline, and the size of the moves, are averaged."""


@inline
def score(state: AutoState, quietness: float) -> float:
    value, best = recent.at(state, 0), 0.0
    stray, move = value - level.mean(state.level, BASELINE), value - recent.at(state, 1)
    state.burst += (stray - state.burst) / BURST_SPAN
    state.jitter += (abs(move) - state.extremes[MOVE].size - state.jitter) / JITTER_SPAN
    for place, distance in enumerate((stray, move, state.burst, state.jitter)):
        extreme, size = state.extremes[place], distance * quietness * (abs(distance) > ROUNDING * abs(value))
        if state.level.count > 1 and feature.observe(extreme, size, state.stands_for):
            _set_sd(extreme)
        best = max(best, feature.score(extreme, size))
    return best


@inline
def _set_sd(extreme: Feature) -> None:
    for side in range(2):
        peaks, sd = extreme.peaks[side], NORMAL_SD * extreme.size
        for rank in range(3):
            peaks[rank] -= FADE * peaks[rank]
        bar = max(OVER_HIGHEST * peaks[0], OVER_THIRD * peaks[2])
        extreme.precision[side] = feature.precision(max(sd, bar / Z), extreme.looks)
