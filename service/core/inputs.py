"""What detectors and analyses see of a stream's points. An input is a class here, and a line in `INPUTS`."""

import math
from typing import Any

import numpy as np

from detectors.arrays import MAX_MAGNITUDE
from service.core.points import Points
from service.core.times import SECOND

InputState = tuple[Any, ...]
"""A few numbers, which are stored with the detectors' states. Empty before the first point."""
RateState = tuple[int, float, float, int, float, bool]
"""The last time, value and rate; the time and the total before a fall; whether the counter fell at the last point."""


class Input:
    """Takes a stream's points in order, and gives the same however they are cut into batches. This one is `value`."""

    __slots__ = ("state",)

    per_second = False
    circular = False

    def __init__(self, state: InputState = ()) -> None:
        self.state = state

    def of(self, points: Points) -> Points:
        """What is seen of the next points."""
        return points

    def of_past(self, points: Points) -> Points:
        """What was seen of the points that led to the present state, which stays as it is."""
        return type(self)().of(points)

    def reported(self, level: Any) -> Any:
        """A level of what is seen, or an array of them or None, as people are told it."""
        return level


class Slope(Input):
    """The change a second since the point before. Of points with equal times, only the first counts."""

    __slots__ = ()

    per_second = True

    def of(self, points: Points) -> Points:
        if not points.size:
            return points
        time, value = self.state or (points.times[0], points.values[0])
        times, values = np.append(time, points.times), np.append(value, points.values)
        later = np.append(True, np.diff(times) > 0)
        times, values = times[later], values[later]
        self.state = times.item(-1), values.item(-1)
        return Points(times[1:], (np.diff(values) / (np.diff(times) / SECOND)).clip(-MAX_MAGNITUDE, MAX_MAGNITUDE))


class Rate(Input):
    """A counter's rise a second since the point before. Of points with equal times, only the first counts.

    A point at which the counter fell has no rate: it was reset or wrapped at an unknown moment, or the reading is
    wrong. Only later points tell which, so the total before the fall is remembered. The reading that reaches it again
    has either counted up from the point before, or gone on from that total. The rate nearer the last one is taken.
    """

    __slots__ = ()

    per_second = True

    def of(self, points: Points) -> Points:
        if not points.size:
            return points
        state, rates = self.state or first_rate_state(points.times.item(0), points.values.item(0)), []
        for time, value in zip(points.times.tolist(), points.values.tolist(), strict=True):
            state, rate = next_rate(state, time, value)
            rates.append(rate)
        self.state, seen = state, Points(points.times, np.array(rates))
        return seen.take(~np.isnan(seen.values))


def first_rate_state(time: int, value: float) -> RateState:
    return time, value, 0.0, 0, math.inf, False


def next_rate(state: RateState, time: int, value: float) -> tuple[RateState, float]:
    """The rate at a point, or NaN. Ingest compiles this function too."""
    last_time, last, rate, peak_time, peak, falling = state
    if time <= last_time:
        return state, math.nan
    if value < last:
        if not falling:
            peak_time, peak = last_time, last
        return (time, value, rate, peak_time, peak, True), math.nan
    usual, rate = rate, (value - last) / ((time - last_time) / SECOND)
    if value >= peak:
        resumed, peak = (value - peak) / ((time - peak_time) / SECOND), math.inf
        rate = resumed if abs(resumed - usual) < abs(rate - usual) else rate
    return (time, value, rate, peak_time, peak, False), min(rate, MAX_MAGNITUDE)


class Angle(Input):
    """Degrees, each moved by whole turns to lie near those before it, so that 359 and 1 are two apart.

    Unwrapping from point to point would gain or lose a turn at every wild reading, and wander off. So a reading is
    placed within half a turn of a centre: the mean of all readings, unless the recent ones have moved away from that.
    """

    __slots__ = ()

    circular = True

    _RECENT_POINTS = 16
    """Enough that readings from all directions, as in a calm, do not carry the recent mean round the circle."""
    _PULL = 45.0
    """How far the centre leans from the recent mean to the overall one. A reversal then goes back the way it came."""
    _SMALL_STEP, _OVERLAP = 90.0, 240.0
    """A reading this near the one before stays on its side, up to this far from the centre, so that the readings just
    after a reversal are not split between the two ends."""

    @staticmethod
    def about(bearing: float) -> "Angle":
        """One whose overall mean is fixed, for detectors whose settings name a bearing."""
        return Angle((math.inf, bearing, bearing, bearing))

    def of(self, points: Points) -> Points:
        if not points.size:
            return points
        readings, placed = (points.values % 360).tolist(), []
        count, mean, recent, last = self.state or (0, readings[0], readings[0], readings[0])
        for reading in readings:
            centre = min(max(mean, recent - self._PULL), recent + self._PULL)
            beside = reading + 360 * round((last - reading) / 360)
            if abs(beside - last) < self._SMALL_STEP and abs(beside - centre) < self._OVERLAP:
                last = beside
            else:
                last = reading + 360 * round((centre - reading) / 360)
            count += 1
            mean += (last - mean) / count
            recent += (last - recent) / min(count, self._RECENT_POINTS)
            placed.append(last)
        self.state = count, mean, recent, last
        return Points(points.times, np.array(placed))

    def of_past(self, points: Points) -> Points:
        if not (points.size and self.state):
            return points
        times, values = (past := Angle()).of(points)
        (_, _, recent, _), (_, _, past_recent, _) = self.state, past.state
        return Points(times, values + 360 * round((recent - past_recent) / 360))

    def reported(self, level: Any) -> Any:
        return None if level is None else level % 360 % 360  # the first gives 360.0 for -1e-20


INPUTS: dict[str, type[Input]] = {"value": Input, "rate": Rate, "slope": Slope, "angle": Angle}
