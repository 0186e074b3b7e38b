"""The plain baseline: independent noise around one level. What the settings leave out is learnt from every point.

A point is always judged against the points before it, so a jump cannot hide behind the variance that it adds.
"""

import math

from detectors.jit import inline
from detectors.online.state import Record

WARM_UP = 50
"""Degrees of freedom before a learnt sd is used. It is then good to about a tenth."""

_FARTHEST = 1e100
"""In working units. Squares of sums of these, over the least variance, are still finite."""

_LEAST_VARIANCE = 1e-30
"""In working units, about the rounding of a double. A flat baseline has this variance."""


@inline
def measure(head: Record, value: float) -> float:
    """The value in working units, which make the answers independent of the stream's offset and scale."""
    if not has_mean(head):
        head.origin = value
    deviation: float = value - head.origin
    if deviation == 0:
        return 0.0
    if head.unit == 0:
        head.unit = abs(deviation)
    scaled: float = deviation / head.unit
    return min(max(scaled, -_FARTHEST), _FARTHEST)


@inline
def is_warm(plan: Record, head: Record) -> bool:
    return not plan.learns_sd or head.freedom >= WARM_UP


@inline
def variance(plan: Record, head: Record) -> float:
    if not plan.learns_sd:
        return 1.0
    # A false alarm withholds squares worth twice its log-likelihood ratio, which overshoots by about 1.
    withheld = head.pace.threshold * (2 if plan.shift else 1) + 2
    learnt: float = (1 + withheld / head.pace.arl) * head.squares / max(head.freedom, 1.0)
    return max(learnt, _LEAST_VARIANCE)


@inline
def _residual(head: Record, point: float) -> tuple[float, float]:
    """A multiple of the point's distance from the mean so far, and its variance over the noise's.

    Such residuals are independent, so thresholds for a known mean hold for a learnt one.
    """
    if head.learns_mean:
        return point * head.count - head.total, head.count * (head.count + 1)
    return point, 1.0


@inline
def standard_score(head: Record, point: float, variance: float) -> float:
    residual, spread = _residual(head, point)
    return residual / math.sqrt(spread * variance)


@inline
def has_mean(head: Record) -> bool:
    return bool(head.count > 0 or not head.learns_mean)


@inline
def learn(plan: Record, head: Record, point: float) -> None:
    if plan.learns_sd and has_mean(head):
        residual, spread = _residual(head, point)
        head.squares += residual * residual / spread
        head.freedom += 1
    head.count += 1
    head.total += point


@inline
def discount(head: Record, explained: float) -> None:
    """Take out of the learnt variance the squares that a change explains."""
    if head.squares - explained >= 1e-9 * head.squares:
        head.squares -= explained
        head.freedom = max(head.freedom - 1, WARM_UP)
    elif not head.held.sign:  # only rounding would be left, so learn it again; but a hold cannot do without it
        head.squares = head.freedom = head.unit = 0.0
