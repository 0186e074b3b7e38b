"""A caller's series as requests: checked, in time order, and cut where it is safe to."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from detectors.arrays import Floats, Ints, as_values
from detectors.errors import InputError
from detectors.labels import index_of, numpy_times
from detectors.offline.joint.rows import as_rows, has_channels
from service.client.results import ClientError
from service.core.points import time_order
from service.core.problems import Problem
from service.core.times import NO_TIME, TimeReader

Time = str | int | float | date | np.datetime64
"""RFC 3339 text, a Unix number, a date or a datetime. Without a zone it is UTC."""


def as_series(values: ArrayLike, times: Any, takes_rows: bool = False) -> tuple[Floats, Ints | None]:
    """The values, and their times in microseconds: those given, or else a pandas Series' own."""
    try:
        series = as_rows(values) if takes_rows and has_channels(values) else as_values(values)
        if times is None and (index := index_of(values)) is not None and index.dtype.kind not in "iu":
            times = index  # whole numbers there are row labels, as a filter leaves them
        micros = None if times is None else _microseconds(times)
    except (InputError, Problem) as error:
        raise ClientError(error.code, str(error)) from None
    if micros is not None and len(micros) != len(series):
        raise ClientError("invalid_time", f"times has {len(micros)} items for {len(series)} values: give one for each")
    if micros is not None and (absent := micros == NO_TIME).any():
        raise ClientError("invalid_time", f"times[{absent.argmax()}] is missing: give a time for each value, or none")
    return series, micros


def as_json(time: Any) -> Any:
    """A time as the API takes it."""
    if isinstance(time, date):
        return time.isoformat()
    if isinstance(time, np.datetime64):
        return str(time.astype("M8[us]"))
    return time.item() if isinstance(time, np.generic) else time


def batches(values: Floats, times: Ints | None, size: int) -> Iterator[tuple[Floats, Ints | None]]:
    """Runs of `size` points, oldest first. A run is longer where it would otherwise end between equal times.

    The server takes a point whose time and value an earlier request stored for a duplicate, so such a cut loses data.
    """
    if times is None:
        for start in range(0, len(values), size):
            yield values[start : start + size], None
        return
    order = time_order(times)
    values, times, start = values[order], times[order], 0
    while start < len(times):
        end = int(times.searchsorted(times[min(start + size, len(times)) - 1], "right"))
        yield values[start:end], times[start:end]
        start = end


def _microseconds(times: Any) -> Ints:
    given = np.atleast_1d(numpy_times(times) if hasattr(times, "dtype") else np.array(times, object))
    if given.dtype.kind == "M" and given.ndim == 1:
        return given.astype("M8[us]").astype(np.int64)
    return TimeReader().many([as_json(time) for time in given.tolist()], "times[{}]".format)
