"""Two variances of single points, in working units. They agree on independent normal noise, and on little else."""

import math

import numpy as np

from detectors.online.auto.compiling import inline
from detectors.online.layout import Record

_MEMORY = 4096
"""Points. Each variance is then known to about 2%."""

_FARTHEST = 20.0
"""In standard deviations. Repeated bursts soon count in full, while one wild reading is soon forgotten."""

_SAME = 1.15
"""Up to this ratio the two variances count as equal: chance and the limit on spikes part them that far."""

SCATTER = np.dtype(
    [
        ("pairs", "<f8"),
        ("quick", "<f8"),  # half the mean squared difference of neighbours, with spikes limited
        ("floor", "<f8"),  # the variance of rounding to the stream's resolution
        ("points", "<f8"),
        ("whole", "<f8"),  # about the mean, with spikes, bursts and wander
        ("count", "<f8"),  # points in that mean, which starts afresh at each change
        ("mean", "<f8"),
    ]
)


@inline
def learn_pair(scatter: Record, difference: float, reach: float) -> None:
    scatter.pairs = min(scatter.pairs + 1, _MEMORY / 2)
    scatter.quick += (min(abs(difference), 2 * reach) ** 2 / 2 - scatter.quick) / scatter.pairs


@inline
def learn_point(scatter: Record, point: float) -> None:
    scatter.count, scatter.points = min(scatter.count + 1, _MEMORY), min(scatter.points + 1, _MEMORY)
    deviation, most = point - scatter.mean, _FARTHEST**2 * max(scatter.whole, scatter.quick)
    if deviation * deviation > most:
        deviation = math.copysign(math.sqrt(most), deviation)
    scatter.mean += deviation / scatter.count
    scatter.whole += (deviation * deviation - scatter.whole) / scatter.points


@inline
def unrest(scatter: Record) -> float:
    """1 for independent normal noise, and more for a stream that spikes, wanders or cycles."""
    ratio: float = max(scatter.whole / (_SAME * max(scatter.quick, scatter.floor)), 1.0)
    return ratio
