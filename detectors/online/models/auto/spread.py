"""What the stream's own past says about how far a window's mean strays from its baseline.

A contrast is (window's mean - baseline)^2 / (1 / points in the window + 1 / points in the baseline). On independent
noise its mean is the variance of a point, at every length. Here that mean, the spread, is learnt for each length.
"""

import math

import numpy as np

from detectors.online.models.auto.compiling import Record, inline
from detectors.online.models.auto.windows import BLOCKS

MEMORY = 512
"""Windows. The spread is then known to 5%."""

FASTEST_GROWTH = 4.0
"""From one length to twice that length: a random walk's."""

_FREEDOM = 1.5
"""Degrees of freedom in one window's length of overlapping contrasts."""

_PRIOR_FREEDOM = 3.0
"""What the shorter window's estimate is worth, once the noise is known not to be independent."""

_CONTRADICTION = 3.0
"""Standard errors by which the contrasts must exceed the law of independent noise to overrule it."""

_LARGEST = 12.0
"""A contrast counts as at most this many spreads, which trims normal noise by 0.1%."""

LESSON = np.dtype([("count", "<f8"), ("total", "<f8")])

SPREAD = np.dtype(
    [
        ("newer", LESSON),  # contrasts wait here, then in `older`, so that an alarm can take back the change's own
        ("older", LESSON),
        ("windows", "<f8"),  # learnt from
        ("mean", "<f8"),  # of their contrasts
        ("variance", "<f8"),  # the estimate that joins these with the next shorter window's
        ("freedom", "<f8"),  # its degrees of freedom
        ("growth", "<f8"),  # its ratio to that window's; exactly 1 while the noise passes for independent
        ("cautious", "<f8"),  # the estimate in use; 0 while there is none
    ]
)


@inline
def note(spread: Record, contrast: float, floor: float) -> None:
    spread.newer.count += 1
    spread.newer.total += min(contrast, _LARGEST * max(spread.variance, floor))


@inline
def learn(spread: Record) -> None:
    """Take in the contrasts that have waited a whole window with no alarm."""
    older, newer = spread.older, spread.newer
    if older.count:
        spread.windows = min(spread.windows + older.count / BLOCKS, MEMORY)
        spread.mean += (older.total - older.count * spread.mean) / (BLOCKS * spread.windows)
    older.count, older.total = newer.count, newer.total
    newer.count = newer.total = 0.0


@inline
def drop_waiting(spread: Record) -> None:
    spread.newer.count = spread.newer.total = 0.0
    spread.older.count = spread.older.total = 0.0


@inline
def estimate(
    spread: Record, variance: float, freedom: float, growth: float, floor: float, squared_score: float
) -> None:
    """Join what this window has learnt with the `variance`, `freedom` and `growth` of the next shorter one.

    `squared_score` is the threshold as a squared normal score: the higher it is, the more an uncertain spread matters.
    """
    own = _FREEDOM * spread.windows
    variance = max(variance, floor)
    excess = spread.mean / variance - 1
    if growth == 1 and (excess * abs(excess) * own <= 2 * _CONTRADICTION**2 or own == 0):
        spread.variance, spread.freedom, spread.growth = variance, freedom, 1.0
        if excess > 0:
            spread.variance += excess * variance * own / (own + freedom)
    else:
        spread.freedom = own + _PRIOR_FREEDOM
        spread.variance = max(
            (own * spread.mean + _PRIOR_FREEDOM * variance * max(growth, 1.0)) / spread.freedom, floor
        )
        spread.growth = min(spread.variance / variance, FASTEST_GROWTH)
    doubt = min(max(squared_score / spread.freedom, 1e-9), 30.0)
    spread.cautious = spread.variance * math.expm1(doubt) / doubt  # Student's t in place of the normal law
