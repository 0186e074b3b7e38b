"""Two variances of single points, in working units. They agree on independent normal noise, and on little else."""

import math

import numpy as np

from detectors.online.models.auto.compiling import Record, inline

_MEMORY = 4096
"""Points. Each variance is then known to about 2%."""

FARTHEST = 20.0
"""In standard deviations. A whole burst counts as one reading this far out. So repeated ones soon count in full, while
a lone one is soon forgotten."""

_SUSTAINED = 4.0
"""In variances: what each further point of a burst may add. Points two sd out are thus never limited."""

_LOPSIDED = 8.0
"""In standard deviations. The third moment takes no point as further out, which is exact down to a duty of 1 in 64."""

_SAME = 1.15
"""Up to this ratio the two variances count as equal: chance and the limit on spikes part them that far."""

SCATTER = np.dtype(
    [
        ("pairs", "<f8"),
        ("quick", "<f8"),  # half the mean squared difference of neighbours, with spikes limited
        ("floor", "<f8"),  # the variance of rounding to the stream's resolution
        ("points", "<f8"),
        ("whole", "<f8"),  # about the mean, with spikes, bursts and wander
        ("skew", "<f8"),  # the third moment that goes with it
        ("spent", "<f8"),  # in variances, of what a burst may add to it; negative for a dip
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
    deviation, variance = point - scatter.mean, max(scatter.whole, scatter.quick)
    spent = abs(scatter.spent) * (scatter.spent * deviation > 0)  # a burst keeps to one side, unlike louder noise
    most = (FARTHEST**2 - spent) * variance
    if deviation * deviation > most:
        deviation = math.copysign(math.sqrt(most), deviation)
    if variance:
        spent = min(spent + deviation * deviation / variance, FARTHEST**2) - _SUSTAINED
        scatter.spent = math.copysign(max(spent, 0.0), deviation)
    scatter.mean += deviation / scatter.count
    scatter.whole += (deviation * deviation - scatter.whole) / scatter.points
    scatter.skew += (deviation * min(deviation * deviation, _LOPSIDED**2 * variance) - scatter.skew) / scatter.points


@inline
def learn_burst(scatter: Record, size: float, points: int) -> None:
    """Take a burst that `learn_point` did not see."""
    if scatter.points:
        most = (FARTHEST**2 + _SUSTAINED * points) * max(scatter.whole, scatter.quick)
        scatter.whole += min(size * size * points, most) / scatter.points


@inline
def midway(scatter: Record) -> float:
    """Between the two levels of a stream that has just two, whatever their shares. For symmetric noise, the mean."""
    line: float = scatter.mean + (scatter.skew / (2 * scatter.whole) if scatter.whole else 0.0)
    return line


@inline
def is_restless(scatter: Record) -> bool:
    return bool(scatter.whole > _SAME * scatter.quick)


@inline
def unrest(scatter: Record) -> float:
    """1 for independent normal noise, and more for a stream that spikes, wanders or cycles."""
    ratio: float = max(scatter.whole / (_SAME * max(scatter.quick, scatter.floor)), 1.0)
    return ratio
