"""M and N about medians, with each squared residual capped (el Ouasgiri 2019, section 2.3.3)."""

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.jit import inline, kernel
from detectors.offline.cancellation import stopped
from detectors.offline.single_change.base import both_sides
from detectors.offline.single_change.normal import InUnitsOfSd, VarianceRatio

DEFAULT_BOUND = 3.0


class _Bounded(InUnitsOfSd):
    level = "median"
    nanoseconds = 250
    long_nanoseconds = 2000
    bounded = True

    def costs(self, rows: Floats) -> tuple[Floats, Floats]:
        """What each split saves, and what it leaves."""
        bound = self.settings["bound"] = self.given.bound or DEFAULT_BOUND
        order = np.argsort(rows, axis=1)
        places = np.empty_like(order)
        np.put_along_axis(places, order, np.arange(rows.shape[1]), axis=1)
        # Narrowing a gap to twice the bound changes no cost, and keeps a wild value out of the running sums.
        ordered = np.take_along_axis(rows, order, axis=1)
        ordered = np.cumsum(np.minimum(np.diff(ordered, axis=1, prepend=ordered[:, :1]), 2 * bound), axis=1)
        ordered -= ordered[:, rows.shape[1] // 2, None]
        forward, backward = np.zeros((2, *rows.shape))
        for sequence, costs in ((places, forward), (places[:, ::-1].copy(), backward)):
            tree = np.empty((rows.shape[1] + 1, 3))
            _prefix_costs(ordered, sequence, bound, tree, costs, self.control.flag)
            self.control.check()
        whole, before, after = both_sides(forward, backward)
        return whole - before - after, before + after


class RobustMean(_Bounded):
    options = frozenset({"sd", "bound"})

    def curves(self, rows: Floats) -> Floats:
        return self.costs(rows)[0]


class RobustMeanUnknownSd(_Bounded, VarianceRatio):
    options = frozenset({"bound"})

    def curves(self, rows: Floats) -> Floats:
        return self.inner(*self.costs(rows))


@inline
def _select(tree: Floats, wanted: int, top: int) -> int:
    """The place of the point that has `wanted` points below it."""
    place, remaining = 0, float(wanted)
    while top:
        if place + top < len(tree) and tree[place + top, 0] <= remaining:
            place += top
            remaining -= tree[place, 0]
        top >>= 1
    return place


@inline
def _place_of(ordered: Floats, value: float, guess: int) -> int:
    """How many of `ordered` are below `value`. The last answer is nearly always still right."""
    low, high = max(guess - 2, 0), min(guess + 2, len(ordered))
    if low > 0 and ordered[low - 1] >= value:
        low = 0
    if high < len(ordered) and ordered[high] < value:
        high = len(ordered)
    while low < high:
        middle = (low + high) // 2
        if ordered[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def _sums(tree: Floats, low: int, high: int) -> tuple[float, float, float]:
    count = total = squares = 0.0
    while high > low:
        count, total, squares = count + tree[high, 0], total + tree[high, 1], squares + tree[high, 2]
        high &= high - 1
    while low > high:
        count, total, squares = count - tree[low, 0], total - tree[low, 1], squares - tree[low, 2]
        low &= low - 1
    return count, total, squares


@kernel
def _prefix_costs(sorted_rows: Floats, places: Ints, bound: float, tree: Floats, costs: Floats, flag: Ints) -> None:
    """The cost of each prefix. A Fenwick tree over the sorted values holds the count, sum and squares of those seen."""
    length, top = places.shape[1], 1
    while 2 * top <= length:
        top *= 2
    for row in range(len(places)):
        ordered = sorted_rows[row]
        tree.fill(0.0)
        low = high = 0
        for index in range(length):
            if stopped(flag):
                return
            value, node = ordered[places[row, index]], places[row, index] + 1
            while node <= length:
                tree[node, 0] += 1.0
                tree[node, 1] += value
                tree[node, 2] += value * value
                node += node & -node
            median = ordered[_select(tree, index // 2, top)]
            if index % 2:
                median = (median + ordered[_select(tree, index // 2 + 1, top)]) / 2
            low, high = _place_of(ordered, median - bound, low), _place_of(ordered, median + bound, high)
            count, total, squares = _sums(tree, low, high)
            inside = max(squares - median * (2 * total - count * median), 0.0)
            costs[row, index] = inside + (index + 1 - count) * bound * bound
