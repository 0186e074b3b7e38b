"""The rules that every format applies to the values and times it has read."""

import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from detectors.arrays import MAX_MAGNITUDE, Floats, Ints
from service.core.points import Batch
from service.core.problems import Problem
from service.core.times import LATEST, TimeReader, format_time

Where = Callable[[int], str]
"""Names the place of the nth item in the input, for a message."""


@dataclass(frozen=True, slots=True)
class ParseContext:
    """How a request's times are read, the latest that is believed, and how many points it may hold."""

    times: TimeReader = TimeReader()  # noqa: RUF009 (it is frozen)
    latest: int = LATEST
    most_points: int = sys.maxsize
    most_streams: int = sys.maxsize
    check_name: Callable[[str], object] | None = None
    """Raises a Problem for a stream that the sender may not write to. None if it may write to all."""

    def batch(self, values: Floats, times: Ints | None, value_at: Where, time_at: Where) -> Batch:
        check_values(values, value_at)
        if times is not None and len(times) and times.max() > self.latest:
            position = int(np.argmax(times > self.latest))
            self.check_time(int(times[position]), time_at(position))
        return Batch.of(values, times)

    def check_point(self, value: float, time: int, value_at: str, time_at: str) -> None:
        if abs(value) > MAX_MAGNITUDE:
            raise _too_large(value, value_at)
        self.check_time(time, time_at)

    def check_time(self, time: int, where: str) -> None:
        if time > self.latest:
            remedy = "check the sender's clock, tz and precision"
            raise Problem("invalid_time", f"{where}: {format_time(time)} is ahead of the server's clock; {remedy}")


def check_values(values: Floats, where: Where) -> None:
    too_large = np.abs(values) > MAX_MAGNITUDE
    if too_large.any():
        position = int(too_large.argmax())
        raise _too_large(float(values[position]), where(position))


def too_many_points(most: int) -> Problem:
    return Problem("too_large", f"the request has over {most} points (max_points): send it in smaller parts")


def _too_large(value: float, where: str) -> Problem:
    return Problem("invalid_value", f"{where}: {value} is too large; send at most 1e150 in size, or null for missing")
