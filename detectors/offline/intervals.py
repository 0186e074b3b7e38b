"""A 95% range for the index of each change.

With its neighbours held still, each position of a change has the likelihood exp(-cost / 2). The interval is the
shortest range that holds the change and 95% of the sum of those likelihoods.
"""

import math

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.jit import inline, kernel
from detectors.offline.cancellation import stopped
from detectors.offline.control import Control
from detectors.offline.costs.base import Cost, Tables, segment_cost

LEVEL = 0.95
_HOPELESS = 12.0
"""A log-likelihood that has fallen this far comes back with a chance of about exp(-12), so the scan ends there."""
_EXACT_REACH = 256
"""A scan that gets this far is on a nearly flat likelihood, which it then samples ever more thinly."""


def change_intervals(cost: Cost, bounds: Ints, min_size: int, control: Control) -> Ints:
    """A half-open range, as a row, for each of the inner `bounds`. It leaves `min_size` points on both sides."""
    intervals = np.empty((len(bounds) - 2, 2), dtype=np.int64)
    if len(intervals):
        per_cost = -0.5 / cost.dispersion(bounds)
        _fill(cost.tables, bounds, min_size, per_cost, np.empty(bounds[-1]), intervals, control.flag)
        control.check()
    return intervals


@inline
def _shortest(weights: Floats, first: int, last: int, index: int, needed: float) -> tuple[int, int]:
    """The shortest range within `first` to `last` that holds `index` and the `needed` weight; the heaviest of those."""
    best_low, best_high, heaviest = first, last + 1, 0.0
    high, held = first, 0.0
    for low in range(first, index + 1):
        while high <= last and (high <= index or held < needed):
            held += weights[high]
            high += 1
        if held < needed:
            break
        excess = (high - low) - (best_high - best_low)
        if excess < 0 or (excess == 0 and held > heaviest):
            best_low, best_high, heaviest = low, high, held
        held -= weights[low]
    return best_low, best_high


@kernel
def _fill(tables: Tables, bounds: Ints, min_size: int, per_cost: float, weights: Floats, out: Ints, flag: Ints) -> None:
    for change in range(len(out)):
        start, index, end = bounds[change], bounds[change + 1], bounds[change + 2]
        first, last, peak = index, index, -math.inf
        for step in range(-1, 2, 2):
            split = due = index if step < 0 else index + 1
            while split == index or start + min_size <= split <= end - min_size:
                if stopped(flag):
                    return
                if split == due:
                    due += step * (1 + abs(split - index) // _EXACT_REACH)
                    weights[split] = per_cost * (segment_cost(tables, start, split) + segment_cost(tables, split, end))
                else:
                    weights[split] = weights[split - step]
                first, last, peak = min(first, split), max(last, split), max(peak, weights[split])
                if weights[split] < peak - _HOPELESS:
                    break
                split += step
        total = 0.0
        for split in range(first, last + 1):
            weights[split] = math.exp(weights[split] - peak)
            total += weights[split]
        out[change, 0], out[change, 1] = _shortest(weights, first, last, index, LEVEL * total)
