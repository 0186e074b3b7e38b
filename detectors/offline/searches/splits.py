"""The best single change in a range, and the costs of many ranges."""

import math

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.jit import inline, kernel
from detectors.offline.cancellation import stopped
from detectors.offline.control import Control
from detectors.offline.costs.base import Cost, Tables, segment_costs, split_gains
from detectors.offline.searches.base import Task

_SECONDS_PER_BATCH = 0.02


def many_costs(cost: Cost, starts: Ints, ends: Ints, control: Control) -> Floats:
    """`segment_costs`, in batches so that it can be stopped."""
    costs = np.empty(len(starts))
    size = math.ceil(_SECONDS_PER_BATCH / cost.seconds_per_segment(int(ends.max(initial=1))))
    for first in control.checked(range(0, len(starts), size)):
        batch = slice(first, first + size)
        costs[batch] = segment_costs(cost.tables, starts[batch], ends[batch])
    return costs


def net_gains(cost: Cost, task: Task, starts: Ints, splits: Ints, ends: Ints, control: Control) -> Floats:
    """What each split saves in its range, after any charge for the segments' lengths."""
    gains = many_costs(cost, starts, ends, control)
    gains -= many_costs(cost, starts, splits, control)
    gains -= many_costs(cost, splits, ends, control)
    if task.penalty.log_lengths:
        gains -= np.log((splits - starts) * (ends - splits) / (ends - starts))
    return gains


def best_splits(
    cost: Cost, task: Task, starts: Ints, ends: Ints, scratch: Floats, control: Control
) -> tuple[Ints, Floats]:
    """The best split of each range, and its gain. `scratch` is as long as the series."""
    splits, gains = np.empty_like(starts), np.empty(len(starts))
    log_lengths = task.penalty.log_lengths
    _split_each(cost.tables, starts, ends, task.min_size, log_lengths, splits, gains, scratch, control.flag)
    control.check()
    return splits, gains


def best_split(cost: Cost, task: Task, start: int, end: int, scratch: Floats, control: Control) -> tuple[int, float]:
    splits, gains = best_splits(cost, task, np.array([start]), np.array([end]), scratch, control)
    return int(splits[0]), float(gains[0])


@kernel
def _split_each(
    tables: Tables,
    starts: Ints,
    ends: Ints,
    min_size: int,
    log_lengths: bool,
    splits: Ints,
    gains: Floats,
    scratch: Floats,
    flag: Ints,
) -> None:
    for row in range(len(starts)):
        if stopped(flag):
            return
        splits[row], gains[row] = _best_split(tables, starts[row], ends[row], min_size, log_lengths, scratch, flag)


@inline
def _best_split(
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
