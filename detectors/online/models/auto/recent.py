"""The latest points. `back` counts from 0, the newest."""

import math

from detectors.jit import inline
from detectors.online.models.auto.state import MOVE, SPANS, TIMES, VALUES, AutoState, Onset

BRIEF = 4
"""An event of up to so many points raises no alarm."""

LASTING = 18
"""Points after which a step is no burst. Most bursts in real telemetry are shorter."""

STRIDE = 4
"""Once a stream has a past, features learn their usual size from one point in so many, which saves time. The points
are unevenly spaced, so that they do not fall in step with a cycle."""

LARGEST = 1e30
"""In working units. Features are kept in single precision, so they see nothing larger."""


@inline
def push(state: AutoState, reading: float, time: int) -> None:
    """The unit is a power of two, so it loses nothing, and about a millionth of the first reading that is not 0."""
    if reading and not state.unit:
        state.unit = math.ldexp(1.0, max(math.frexp(reading)[1] - 20, -1000))
    state.newest_value = state.newest_value + 1 if state.newest_value < VALUES - 1 else 0
    state.newest_time = state.newest_time + 1 if state.newest_time < TIMES - 1 else 0
    state.values[state.newest_value], state.times[state.newest_time] = working(state, reading), time
    state.position += 1
    state.stands_for = 1 if state.position < SPANS[3] else STRIDE * (state.position * 20 % 53 < 53 // STRIDE)


@inline
def working(state: AutoState, reading: float) -> float:
    return min(max(reading / state.unit, -1e300), 1e300) if state.unit else 0.0


@inline
def exact(state: AutoState, back: int) -> float:
    return state.values[state.newest_value - back]


@inline
def at(state: AutoState, back: int) -> float:
    return bounded(exact(state, back))


@inline
def bounded(value: float) -> float:
    return min(max(value, -LARGEST), LARGEST)


@inline
def mark(state: AutoState, onset: Onset, back: int) -> None:
    onset.position = state.position - 1 - back
    onset.time = time_at(state, back)


@inline
def time_at(state: AutoState, back: int) -> int:
    return state.times[state.newest_time - back]


@inline
def median5(state: AutoState, back: int) -> float:
    """Of the point `back` and the four before it."""
    a, b, c, d = exact(state, back), exact(state, back + 1), exact(state, back + 2), exact(state, back + 3)
    second, third = max(min(a, b), min(c, d)), min(max(a, b), max(c, d))
    return bounded(_sorted(second, third, exact(state, back + 4))[1])


@inline
def median9(state: AutoState) -> float:
    """Of the latest nine: the middle of the highest low, the middle middle and the lowest high of three threes."""
    a, b, c = _sorted(exact(state, 0), exact(state, 1), exact(state, 2))
    d, e, f = _sorted(exact(state, 3), exact(state, 4), exact(state, 5))
    g, h, i = _sorted(exact(state, 6), exact(state, 7), exact(state, 8))
    return bounded(_sorted(max(a, d, g), _sorted(b, e, h)[1], min(c, f, i))[1])


@inline
def _sorted(a: float, b: float, c: float) -> tuple[float, float, float]:
    return min(a, b, c), max(min(a, b), min(max(a, b), c)), max(a, b, c)


@inline
def median(state: AutoState, count: int, back: int = 0) -> float:
    """Of `count` points from `back` on. It is one of them, however large, so an even count drops the oldest."""
    count -= 1 - count % 2
    for place in range(count):
        candidate, below, equal = exact(state, back + place), 0, 0
        for other in range(count):
            below += exact(state, back + other) < candidate
            equal += exact(state, back + other) == candidate
        if below <= count // 2 < below + equal:
            return candidate
    return 0.0


@inline
def extent(state: AutoState, count: int, first: int = 0) -> float:
    """The range of `count` points from `first` on."""
    lowest, highest = math.inf, -math.inf
    for back in range(first, first + count):
        lowest, highest = min(lowest, at(state, back)), max(highest, at(state, back))
    return highest - lowest


@inline
def noise(state: AutoState, count: int) -> float:
    """The standard deviation that the latest `count` moves imply, without the largest, which may be a step."""
    total = largest = 0.0
    for back in range(count):
        move = abs(at(state, back) - at(state, back + 1))
        total, largest = total + move, max(largest, move)
    return (total - largest) / (count - 1) * math.sqrt(math.pi) / 2


@inline
def locate(state: AutoState, before: float, slope: float, most: int) -> tuple[int, bool]:
    """Fit a step and a ramp away from this line by least squares. Give the points since, and whether it is a ramp.

    Steps are commoner, so a ramp must fit better by half the square of a usual move. The count stops at `TIMES`.
    """
    best, count, is_ramp, total, weighted = -1.0, 1, False, 0.0, 0.0
    for points in range(1, min(most, VALUES) + 1):
        total += at(state, points - 1) - before + slope * (points - 1)
        weighted += total
        step, ramp = total**2 / points, weighted**2 * 6 / (points * (points + 1) * (2 * points + 1))
        ramp -= state.extremes[MOVE].size ** 2 / 2
        if max(step, ramp) > best:
            best, count, is_ramp = max(step, ramp), points, ramp > step
    return min(count, TIMES), is_ramp
