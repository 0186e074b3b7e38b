"""The array types that the library works on, and the one check of a caller's values."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from detectors.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

MAX_MAGNITUDE = 1e150
"""The largest value taken: its square, summed over any real series, is still a finite double."""


def as_values(values: ArrayLike) -> Floats:
    """A writable, contiguous float64 vector of `values`. NaN, None and masked items become NaN, meaning missing."""
    try:
        if hasattr(values, "iloc") and hasattr(values, "to_numpy"):  # pandas has a missing value of its own
            values = values.to_numpy(na_value=np.nan) if np.asarray(values).dtype == object else values
        elif isinstance(values, np.ma.MaskedArray):
            values = np.where(np.ma.getmaskarray(values), np.nan, values.data)
        array = np.atleast_1d(np.asarray(values, dtype=np.float64))
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"values must be numbers: {error}", "invalid_value") from None
    if array.shape[1:] == (1,):  # a table of one column
        array = array[:, 0]
    if array.ndim != 1:
        raise InputError(f"values must be one series, but have the shape {array.shape}", "invalid_value")
    # fmin and fmax ignore NaN, and need no temporary array.
    if array.size and (np.fmax.reduce(array) > MAX_MAGNITUDE or np.fmin.reduce(array) < -MAX_MAGNITUDE):
        index = int(np.argmax(np.abs(array) > MAX_MAGNITUDE))
        raise InputError(
            f"values[{index}] is {array[index]}: use finite numbers of at most {MAX_MAGNITUDE} in size", "invalid_value"
        )
    return np.require(array, requirements=["C", "A", "W"])
