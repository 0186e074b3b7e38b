"""A caller's rows as an array. pandas objects are known by their attributes, so pandas is never imported."""

from collections import Counter
from typing import Any

import numpy as np

from detectors.arrays import MAX_MAGNITUDE, Floats, as_values
from detectors.errors import InputError

Label = str | int


def as_rows(rows: Any) -> tuple[Floats, list[Label] | None]:
    """The rows, with NaN for what is missing, and a DataFrame's labels. A flat sequence is one row."""
    if hasattr(rows, "iloc"):
        frame = rows if rows.ndim == 2 else rows.to_frame().T
        labels = [int(each) if isinstance(each, int | np.integer) else str(each) for each in frame.columns]
        if repeated := [label for label, count in Counter(labels).items() if count > 1]:
            raise InputError(f"two columns are called {repeated[0]!r}: give each its own name", "invalid_value")
        array = np.empty(frame.shape)
        for place, (label, (_, column)) in enumerate(zip(labels, frame.items(), strict=True)):
            array[:, place] = _column(column, label)
        return array, labels
    try:
        array = np.ma.filled(np.ma.asarray(rows, dtype=np.float64), np.nan)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"rows must be numbers, as many in each: {error}", "invalid_value") from None
    if array.ndim not in (1, 2):
        raise InputError(f"rows have the shape {array.shape}: give a column for each channel", "invalid_value")
    array = np.atleast_2d(array) if array.size else array.reshape(0, array.shape[-1])
    for row, place in np.argwhere(np.abs(array) > MAX_MAGNITUDE)[:1]:
        raise InputError(
            f"rows[{row}][{place}] is {array[row, place]}: use finite numbers of at most {MAX_MAGNITUDE} in size",
            "invalid_value",
        )
    return array, None


def _column(column: Any, label: Label) -> Floats:
    if column.dtype.kind in "Mm":
        raise InputError(f"column {label!r} holds times: make it the index, or leave it out", "invalid_value")
    try:
        return as_values(column)
    except InputError as error:
        raise InputError(f"column {label!r}: {error}", error.code) from None
