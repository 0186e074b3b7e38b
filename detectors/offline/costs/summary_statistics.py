"""Plain statistics of a series and its segments, for costs whose tables do not hold them."""

from itertools import pairwise

import numpy as np

from detectors.arrays import Floats, Ints


def mean_and_sd(values: Floats, bounds: Ints) -> dict[str, Floats]:
    starts, lengths = bounds[:-1], np.diff(bounds)
    deviations = values - np.repeat(values[starts], lengths)
    offsets = np.add.reduceat(deviations, starts) / lengths
    deviations -= np.repeat(offsets, lengths)
    units = np.maximum.reduceat(np.abs(deviations), starts).clip(1e-300)  # so that squares neither overflow nor vanish
    squares = np.add.reduceat((deviations / np.repeat(units, lengths)) ** 2, starts)
    return {"mean": values[starts] + offsets, "sd": units * np.sqrt(squares / lengths)}


def mid_ranks(values: Floats) -> tuple[Floats, Floats]:
    """Each value's rank, from 1, and the size of each group of equal values."""
    _, groups, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - (counts - 1) / 2)[groups], counts.astype(np.float64)


def medians(values: Floats, bounds: Ints) -> Floats:
    ordered = values.copy()
    for start, end in pairwise(bounds.tolist()):
        ordered[start:end].sort()
    twice_middle = bounds[:-1] + bounds[1:]
    middles: Floats = (ordered[(twice_middle - 1) // 2] + ordered[twice_middle // 2]) / 2
    return middles
