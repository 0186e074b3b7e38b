"""The test for a sudden step: a jump between two neighbours, after which the points stay clear of those before.

Bursts, dips and cycles can move a window's mean far, but they build up or die away. So on a restless stream this finds
steps that the windows must let pass. It rests on ranks and on the stream's own record, not on a law of the noise.
"""

import numpy as np

from detectors.online.models.auto import spikes
from detectors.online.models.auto.compiling import Record, inline

SIDE = 26
"""Points on each side of the jump. A step must last this long: about two hours of five-minute readings."""

STRAYS = 3
"""Points on each side that need not be clear of the other side."""

_JUMP_SHARE = 0.7
"""A jump counts for less than its size, as the clearance of a real step is less than the step."""

_RECORD_SHARE = 0.8
_SD_SHARE = 0.4
"""At the default `arl`, a step's height must reach these shares of the record and of the sd, added together."""

_MEMORY = 16_384
"""Points over which the record fades."""


@inline
def height(recent: Record, record: float) -> float:
    """Of the step SIDE points ago: the lesser of its jump and its clearance. 0 if it is plainly no record."""
    jump, sign = abs(jump_of(recent)), sign_of(recent)
    if min(_JUMP_SHARE * jump, sign * (recent.median - spikes.back(recent, SIDE))) <= record:
        return 0.0
    crossed = 0
    for age in range(SIDE):
        crossed += sign * (spikes.back(recent, age) - spikes.back(recent, age + SIDE)) <= 0
    if crossed > 2 * STRAYS:  # with any clearance, each such pair holds a stray. Most noise leaves here, unsorted.
        return 0.0
    clearance = 0.0
    for side in range(2):
        clearance += _fourth_lowest(recent, -sign if side else sign, side * SIDE)
    return max(min(_JUMP_SHARE * jump, clearance), 0.0)


@inline
def jump_of(recent: Record) -> float:
    return spikes.back(recent, SIDE - 1) - spikes.back(recent, SIDE)


@inline
def sign_of(recent: Record) -> int:
    return 1 if jump_of(recent) > 0 else -1


@inline
def bar(record: float, sd: float, resolution: float) -> float:
    return max(_RECORD_SHARE * record + _SD_SHARE * sd, resolution / 2)


@inline
def faded(record: float) -> float:
    return record * (1 - 1 / _MEMORY)


@inline
def _fourth_lowest(recent: Record, sign: int, newest: int) -> float:
    """Of one side's values times `sign`. So `STRAYS` of them are passed over."""
    first = second = third = fourth = np.inf
    for age in range(newest, newest + SIDE):
        value = sign * spikes.back(recent, age)
        first, value = min(first, value), max(first, value)
        second, value = min(second, value), max(second, value)
        third, value = min(third, value), max(third, value)
        fourth = min(fourth, value)
    return fourth
