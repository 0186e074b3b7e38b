"""The sum of any segment of numbers that are not negative, with nearly all its digits."""

from typing import NamedTuple

import numpy as np

from detectors.arrays import Floats
from detectors.jit import inline, kernel
from detectors.offline.costs.moments import add_compensated

_TRUSTED = 1e-3


class Sums(NamedTuple):
    running: Floats
    """Row t: the rounded sum of the first t numbers, and what rounding took from it."""
    tree: Floats
    """Item i is the sum of items 2i and 2i + 1, and the second half are the numbers."""


def build_sums(numbers: Floats) -> Sums:
    sums = Sums(np.zeros((len(numbers) + 1, 2)), np.concatenate([numbers, numbers]))
    _fill(sums)
    return sums


@kernel
def _fill(sums: Sums) -> None:
    running, tree = sums
    n = len(tree) // 2
    total = lost = 0.0
    for index in range(n):
        total, lost = add_compensated(total, lost, tree[n + index])
        running[index + 1, 0], running[index + 1, 1] = total, lost
    for node in range(n - 1, 0, -1):
        tree[node] = tree[2 * node] + tree[2 * node + 1]


@inline
def segment_sum(sums: Sums, start: int, end: int) -> float:
    running, tree, first, last = sums.running, sums.tree, np.uint64(start), np.uint64(end)
    total: float = (running[last, 0] - running[first, 0]) + (running[last, 1] - running[first, 1])
    if total >= _TRUSTED * abs(running[last, 1]):
        return total
    total, low, high = 0.0, start + len(tree) // 2, end + len(tree) // 2
    while low < high:
        total += (tree[low] if low & 1 else 0.0) + (tree[high - 1] if high & 1 else 0.0)
        low, high = (low + 1) // 2, high // 2
    return total
