"""The best single change in a range, and the costs of many ranges."""

import math

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.jit import kernel
from detectors.offline.control import Control
from detectors.offline.costs.base import Cost, Tables, segment_costs, split_gains

_SECONDS_PER_BATCH = 0.02


def many_costs(cost: Cost, starts: Ints, ends: Ints, control: Control) -> Floats:
    """`segment_costs`, in batches so that it can be stopped."""
    costs = np.empty(len(starts))
    size = math.ceil(_SECONDS_PER_BATCH / cost.seconds_per_segment(int(ends.max(initial=1))))
    for first in control.checked(range(0, len(starts), size)):
        batch = slice(first, first + size)
        costs[batch] = segment_costs(cost.tables, starts[batch], ends[batch])
    return costs


@kernel
def best_split(
    tables: Tables, start: int, end: int, min_size: int, log_lengths: bool, gains: Floats, flag: Ints
) -> tuple[int, float]:
    """The first split that saves most, and what it saves; with `log_lengths`, after paying for the segments' lengths.

    The range holds at least twice `min_size` points. `gains`, as long as the series, is left holding the plain gains.
    """
    split_gains(tables, start, end, min_size, gains, flag)
    first, last = start + min_size, end - min_size
    best, most = first, -math.inf
    for split in range(first, last + 1):
        if gains[np.uint64(split)] > most:
            best, most = split, gains[np.uint64(split)]
    if log_lengths:
        # The charge varies by less than ln(length) over the range, so few splits need their logarithm.
        contender = most - math.log(end - start)
        most = -math.inf
        for split in range(first, last + 1):
            if gains[np.uint64(split)] >= contender:
                net = gains[split] - math.log((split - start) * (end - split) / (end - start))
                if net > most:
                    best, most = split, net
    return best, most
