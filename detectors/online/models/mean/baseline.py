"""The plain baseline: independent noise around one level. What the settings leave out is learnt from every point.

A point is always judged against the points before it, so a jump cannot hide behind the variance that it adds.
"""

import math

from detectors.jit import inline
from detectors.online.models.mean.state import MeanParameters, MeanState

WARM_UP = 50
"""Degrees of freedom before a learnt sd is used. It is then good to about a tenth."""

_FARTHEST = 1e100
"""In working units. Squares of sums of these, over the least variance, are still finite."""

_LEAST_VARIANCE = 1e-30
"""In working units, about the rounding of a double. A flat baseline has this variance."""


@inline
def measure(state: MeanState, value: float) -> float:
    """The value in working units, which make the answers independent of the stream's offset and scale."""
    if not has_mean(state):
        state.origin = value
    deviation: float = value - state.origin
    if deviation == 0:
        return 0.0
    if state.unit == 0:
        state.unit = abs(deviation)
    scaled: float = deviation / state.unit
    return min(max(scaled, -_FARTHEST), _FARTHEST)


@inline
def is_warm(parameters: MeanParameters, state: MeanState) -> bool:
    return not parameters.learns_sd or state.degrees_of_freedom >= WARM_UP


@inline
def variance(parameters: MeanParameters, state: MeanState) -> float:
    if not parameters.learns_sd:
        return 1.0
    # A false alarm withholds squares worth twice its log-likelihood ratio, which overshoots by about 1.
    withheld = state.rate.threshold * (2 if parameters.shift else 1) + 2
    learnt: float = (1 + withheld / state.rate.arl) * state.squares / max(state.degrees_of_freedom, 1.0)
    return max(learnt, _LEAST_VARIANCE)


@inline
def _residual(state: MeanState, point: float) -> tuple[float, float]:
    """A multiple of the point's distance from the mean so far, and its variance over the noise's.

    Such residuals are independent, so thresholds for a known mean hold for a learnt one.
    """
    if state.learns_mean:
        return point * state.count - state.total, state.count * (state.count + 1)
    return point, 1.0


@inline
def standard_score(state: MeanState, point: float, variance: float) -> float:
    residual, spread = _residual(state, point)
    return residual / math.sqrt(spread * variance)


@inline
def has_mean(state: MeanState) -> bool:
    return bool(state.count > 0 or not state.learns_mean)


@inline
def learn(parameters: MeanParameters, state: MeanState, point: float) -> None:
    if parameters.learns_sd and has_mean(state):
        residual, spread = _residual(state, point)
        state.squares += residual * residual / spread
        state.degrees_of_freedom += 1
    state.count += 1
    state.total += point


@inline
def discount(state: MeanState, explained: float) -> None:
    """Take out of the learnt variance the squares that a change explains."""
    if state.squares - explained >= 1e-9 * state.squares:
        state.squares -= explained
        state.degrees_of_freedom = max(state.degrees_of_freedom - 1, WARM_UP)
    elif not state.hold.count:  # only rounding would be left, so learn it again; but a hold cannot do without it
        state.squares = state.degrees_of_freedom = state.unit = 0.0
