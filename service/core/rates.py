"""A counter's readings as rates."""

import numpy as np

from detectors.arrays import MAX_MAGNITUDE
from service.core.points import Points
from service.core.times import SECOND


class Rates:
    """Takes a counter's points in order, in any pieces, and gives each one's rise a second since the one before.

    Where the counter fell it was reset, at an unknown moment, so that point has no rate. Nor has the first, nor one
    with the time of the one before.
    """

    def __init__(self, before: Points) -> None:
        """`before` ends with the point that comes before the first, if there is one."""
        self._last = before.take(slice(-1, None))

    def of(self, points: Points) -> Points:
        counter = Points.join([self._last, points])
        self._last = counter.take(slice(-1, None))
        rises, waits = np.diff(counter.values), np.diff(counter.times)
        known = (rises >= 0) & (waits > 0)
        return Points(counter.times[1:][known], np.minimum(rises[known] / (waits[known] / SECOND), MAX_MAGNITUDE))
