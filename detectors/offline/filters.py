"""Filters over a moving window. Importing scipy's would take longer than the analysis of a small file."""

from typing import Literal

import numpy as np

from detectors.arrays import Floats
from detectors.jit import kernel


def rank_filter(values: Floats, size: int, rank: int, mode: Literal["symmetric", "reflect"] = "symmetric") -> Floats:
    """The value of this rank, 0 being the least, among the odd `size` around each. `mode` is as in `numpy.pad`."""
    padded, out = np.pad(values, size // 2, mode), np.empty(len(values))
    _slide(padded, np.sort(padded[:size]), rank, out)
    return out


def median_filter(values: Floats, size: int, mode: Literal["symmetric", "reflect"] = "symmetric") -> Floats:
    return rank_filter(values, size, size // 2, mode)


@kernel
def _slide(padded: Floats, window: Floats, rank: int, out: Floats) -> None:
    """`window` stays sorted: the value that enters takes the place of the one that leaves, and moves from there."""
    size = len(window)
    out[0] = window[rank]
    for index in range(1, len(out)):
        leaving, entering = padded[index - 1], padded[index + size - 1]
        place = 0
        for other in range(size - 1):
            place += window[other] < leaving
        while place > 0 and window[place - 1] > entering:
            window[place] = window[place - 1]
            place -= 1
        while place < size - 1 and window[place + 1] < entering:
            window[place] = window[place + 1]
            place += 1
        window[place] = entering
        out[index] = window[rank]
