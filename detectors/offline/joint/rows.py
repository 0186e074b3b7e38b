"""A caller's table of many channels."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from detectors.arrays import MAX_MAGNITUDE, Floats, as_values
from detectors.errors import InputError


def has_channels(values: Any) -> bool:
    """Whether `values` are rows of several channels. A table of one column is one series."""
    if hasattr(values, "shape"):
        return len(values.shape) > 1 and values.shape[1] > 1
    return isinstance(values, Sequence) and len(values) > 0 and _width(values[0]) > 1


def column_names(values: Any) -> list[str] | None:
    return [str(name) for name in values.columns] if hasattr(values, "columns") else None


def channel_label(column: int, names: Sequence[str] | None) -> str:
    return str(column) if names is None else repr(names[column])


def check_widths(rows: Sequence[Any]) -> None:
    width = _width(rows[0])
    for number, row in enumerate(rows):
        if _width(row) != width:
            raise InputError(
                f"values[{number}] is not a row of {width} values, as values[0] is: give every row a value for each "
                "channel, even a missing one",
                "invalid_value",
            )


def as_rows(values: Any) -> Floats:
    """A float64 matrix with a column for each channel, in which NaN means missing."""
    if hasattr(values, "iloc"):
        return np.array([_column(values.iloc[:, column]) for column in range(values.shape[1])]).T
    if isinstance(values, np.ma.MaskedArray):
        values = np.where(np.ma.getmaskarray(values), np.nan, values.data)
    try:
        rows = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        check_widths(values)
        raise InputError(f"values must be numbers: {error}", "invalid_value") from None
    if rows.ndim != 2:
        raise InputError(f"values must be one series or rows, but have the shape {rows.shape}", "invalid_value")
    if (too_large := np.abs(rows) > MAX_MAGNITUDE).any():
        row, column = np.argwhere(too_large)[0]
        raise InputError(
            f"values[{row}][{column}] is {rows[row, column]}: use finite numbers of at most {MAX_MAGNITUDE} in size",
            "invalid_value",
        )
    return rows


def _column(series: Any) -> Floats:
    try:
        if series.dtype.kind == "M":
            raise InputError("it holds times: make it the index", "invalid_value")
        return as_values(series)
    except InputError as error:
        raise InputError(f"channel {str(series.name)!r}: {error}", error.code) from None


def _width(row: Any) -> int:
    return len(row) if isinstance(row, list | tuple) or np.ndim(row) else 0
