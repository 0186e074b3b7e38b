"""The times that label a series. pandas objects are known by their attributes, so pandas is never imported."""

from collections.abc import Collection
from typing import Any

import numpy as np

from detectors.errors import InputError


def index_of(values: object) -> Any:
    """A pandas Series' index. None for other values, and for the default index, which only repeats the positions."""
    index = getattr(values, "index", None) if hasattr(values, "iloc") else None
    return None if (getattr(index, "start", None), getattr(index, "step", None)) == (0, 1) else index


def labels_of(values: object, times: Collection[Any] | None, size: int) -> Any:
    """What gives the time at each position: `times`, or else the index of `values`, or else None."""
    if times is None:
        return index_of(values)
    if len(times) != size:
        raise InputError(f"times has {len(times)} items for {size} values: give one for each")
    return times.iloc if hasattr(times, "iloc") else times if hasattr(times, "dtype") else list(times)


def numpy_times(times: Any) -> np.ndarray:
    """`times` as an array. pandas' times become numpy's, in UTC, and a period becomes its start."""
    if hasattr(times, "start_time"):
        times = times.start_time
    if getattr(getattr(times, "dtype", None), "tz", None) is not None:
        times = times.array.tz_convert(None)
    return np.asarray(times)


def like_index(index: Any, microseconds: int | None) -> Any:
    """A time since 1970, UTC, as an item of a pandas index of times or periods."""
    if microseconds is None:
        return None
    item = index[0]
    if hasattr(item, "start_time"):
        return like_index([item.start_time], microseconds).to_period(item.freq)
    return type(item)(np.datetime64(microseconds, "us"), tz="UTC").tz_convert(item.tz)
