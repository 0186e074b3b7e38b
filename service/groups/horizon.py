"""Up to what time a group may take its members' points: all have reported that far, or have had `wait` to do so."""

import math
from collections import deque
from collections.abc import Mapping

from service.store.chunks import BEGINNING

JOINING_TIME = 3_000_000
"""A row cannot wait for a stream that does not exist yet. But streams that start together appear within moments, so
after a new one the group pauses this long, or for `wait` if that is less."""


class Horizon:
    """Kept in memory only: after a restart, every wait starts again. All times are in microseconds."""

    def __init__(self) -> None:
        self._sightings: deque[tuple[int, int]] = deque()
        """When the newest time of any member was first seen, and that time, until it has been waited for."""
        self._waited_for = BEGINNING.time
        self._joined = -math.inf

    def next_move(self, wait: int, asked: int) -> float:
        """When `until` will be later than it was for `asked`, even if no member reports."""
        if asked < (resuming := self._joined + min(wait, JOINING_TIME)):
            return resuming
        return self._sightings[0][0] + wait if self._sightings else math.inf

    def note_new_member(self, now: int) -> None:
        self._joined = now

    def until(self, newest: Mapping[str, int], wait: int, asked: int, now: int) -> int:
        """`newest` has each member's newest time, as read between `asked` and `now`.

        A time in the future is waited for only from when it has come, so that one fast clock makes no others late.
        """
        everyone = min(newest.values(), default=BEGINNING.time)
        anyone, sightings = min(max(newest.values(), default=BEGINNING.time), now), self._sightings
        while sightings and (sightings[0][0] + wait <= asked or sightings[0][1] <= everyone):
            self._waited_for = sightings.popleft()[1]
        if anyone > max(everyone, sightings[-1][1] if sightings else self._waited_for):
            sightings.append((now, anyone))
        if asked < self._joined + min(wait, JOINING_TIME):
            return BEGINNING.time
        return max(everyone, self._waited_for)
