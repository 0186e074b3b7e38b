"""A file's series side by side."""

from collections.abc import Iterable, Sequence

import numpy as np

from detectors.arrays import Floats, Ints
from service.core.points import time_order

Part = tuple[Ints | None, Floats]


def table_rows(names: Sequence[str], blocks: Iterable[dict[str, Part]]) -> tuple[Ints | None, Floats]:
    """The times in order, and a row for each with a column for each of the series. NaN is where one has no value.

    A time that a series repeats has as many rows. Without times, each series' first value is in the first row.
    """
    parts: dict[str, list[Part]] = {name: [] for name in names}
    for block in blocks:
        for name, part in block.items():
            parts[name].append(part)
    series = [_in_order(each) for each in parts.values()]
    timed = [times for times, _ in series if times is not None]
    merged = _merged(timed) if timed else None
    rows = np.full((max(len(values) for _, values in series) if merged is None else len(merged), len(series)), np.nan)
    for column, (times, values) in enumerate(series):
        places = np.arange(len(values))
        if merged is not None and times is not None and len(times) < len(merged):
            places += merged.searchsorted(times) - times.searchsorted(times)
        rows[places, column] = values
    return merged, rows


def _in_order(parts: list[Part]) -> Part:
    values = np.concatenate([values for _, values in parts] or [np.zeros(0)])
    if not (timed := [times for times, _ in parts if times is not None]):
        return None, values
    times = np.concatenate(timed)
    order = time_order(times)
    return times[order], values[order]


def _merged(series: list[Ints]) -> Ints:
    """Each time, as often as any of the sorted `series` has it."""
    if all(np.array_equal(times, series[0]) for times in series[1:]):
        return series[0]
    distinct = np.unique(np.concatenate(series))
    counts = np.zeros(len(distinct), np.int64)
    for times in series:
        np.maximum(counts, np.bincount(distinct.searchsorted(times), minlength=len(distinct)), out=counts)
    return np.repeat(distinct, counts)
