"""The times that a caller gives to a live detector, as whole microseconds since 1970, UTC."""

from datetime import UTC, date, datetime

import numpy as np
from numpy.typing import ArrayLike

from detectors.arrays import Ints
from detectors.errors import InputError
from detectors.labels import numpy_times

Times = ArrayLike | date | list[datetime] | list[date]

_SECONDS_BELOW, _MILLISECONDS_BELOW, _MICROSECONDS_BELOW = 10**11, 10**14, 10**17
"""As in the service: each unit covers the years 1973 to 5138."""

_LARGEST = 2.5e20
"""In nanoseconds, about the end of the year 9999."""

_CURE = "give datetimes, or Unix times in s, ms, us or ns"


def as_times(times: Times, size: int) -> Ints:
    stamps = np.atleast_1d(numpy_times(times))
    if stamps.shape != (size,):
        raise InputError(f"times has the shape {stamps.shape}: give one time for each of {size} values", "invalid_time")
    if not size:
        return np.zeros(0, np.int64)
    if stamps.dtype.kind == "O":
        stamps = np.array([_in_utc(item, position) for position, item in enumerate(stamps)])
    if stamps.dtype.kind not in "Miuf":
        raise InputError(f"times are {stamps.dtype}: {_CURE}", "invalid_time")
    if stamps.dtype.kind != "M" and stamps.itemsize < 8:
        stamps = stamps.astype(np.float64)
    if not (usable := ~np.isnat(stamps) if stamps.dtype.kind == "M" else np.abs(stamps) < _LARGEST).all():
        raise InputError(f"times[{usable.argmin()}] is {stamps[usable.argmin()]}: {_CURE}", "invalid_time")
    return stamps.astype("datetime64[us]").astype(np.int64) if stamps.dtype.kind == "M" else _from_unix(stamps)


def _in_utc(item: object, position: int) -> np.datetime64:
    """A time with no zone is UTC already."""
    if not isinstance(item, date | np.datetime64) or item != item:  # pandas' NaT passes for a datetime
        raise InputError(f"times[{position}] is {item!r}: {_CURE}", "invalid_time")
    if isinstance(item, datetime) and item.tzinfo is not None:
        item = item.astimezone(UTC).replace(tzinfo=None)
    return item if isinstance(item, np.datetime64) else np.datetime64(item, "us")


def _from_unix(numbers: np.ndarray) -> Ints:
    """Each number's unit follows from its own size, so the cut into batches changes nothing."""
    sizes = np.abs(numbers)
    if sizes.min() >= _MILLISECONDS_BELOW and sizes.max() < _MICROSECONDS_BELOW:
        return numbers.astype(np.int64)
    scale = np.where(sizes < _SECONDS_BELOW, 1_000_000, np.where(sizes < _MILLISECONDS_BELOW, 1000, 1))
    numbers = np.where(sizes < _MICROSECONDS_BELOW, numbers, numbers // 1000)
    whole = numbers.astype(np.int64)
    micros: Ints = whole * scale
    return micros + np.rint((numbers - whole) * scale).astype(np.int64) if numbers.dtype.kind == "f" else micros
