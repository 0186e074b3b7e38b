"""How long to leave a receiver alone after it has failed."""

import random
import time

FIRST_PAUSE_SECONDS = 1.0
LONGEST_PAUSE_SECONDS = 300.0


class Backoff:
    def __init__(self) -> None:
        self.cause = ""
        """Why the last attempt failed, if it did."""
        self._pause = 0.0
        self._due = 0.0

    @property
    def seconds_left(self) -> float:
        return max(0.0, self._due - time.monotonic())

    def fail(self, cause: str, at_least: float = 0.0) -> bool:
        """Double the pause. Returns whether the cause is a new one, and so worth a line in the log."""
        self._pause = min(2 * self._pause or FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS)
        self._due = time.monotonic() + max(at_least, self._pause * random.uniform(1, 1.25))
        former, self.cause = self.cause, cause
        return cause != former

    def reset(self, seconds: float = 0.0) -> None:
        self.cause, self._pause, self._due = "", 0.0, time.monotonic() + seconds
