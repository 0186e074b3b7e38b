"""A second start for a stream whose first points held a dropout.

Later on, what a burst can teach is limited by the noise learnt before it. In the warm-up there is none to go by.
"""

from detectors.online.models.auto import edge, scatter, spikes
from detectors.online.models.auto.compiling import Record, inline
from detectors.online.models.auto.records import LEARNT_START, WARM_UP
from detectors.online.structs import Buffer

_FEWEST = 3
"""Wild points. Fewer are spikes, which are limited from the start."""


@inline
def is_spoilt(head: Record) -> bool:
    """Whether the warm-up held wild points that have gone again, and not a step that is about to raise its alarm."""
    recent, wild, youngest = head.recent, 0, WARM_UP
    limit = scatter.FARTHEST * max(spikes.median_move(recent), recent.grid.step)
    for age in range(min(recent.count, WARM_UP)):
        if abs(spikes.back(recent, age) - recent.median) > limit:
            wild, youngest = wild + 1, min(youngest, age)
    return wild >= _FEWEST and (youngest >= edge.SIDE or youngest + wild < WARM_UP) and not head.last_change


@inline
def start_again(state: Buffer) -> None:
    for position in range(LEARNT_START, len(state)):
        state[position] = 0
