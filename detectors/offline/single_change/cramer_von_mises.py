"""The summed squared gaps between the distribution functions before and after a split (el Ouasgiri 2019, 3.2.2).

Let point i contribute e_i(s) = [y_i <= s] - F(s). The statistic is the sum, over all values s, of the square of
e_1 + ... + e_k, divided by k (n - k). The inner scale is pi^2 times that.
"""

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.jit import kernel
from detectors.offline.cancellation import stopped
from detectors.offline.single_change.base import split_sizes
from detectors.offline.single_change.ranks import Ranked, distinct_places


class CramerVonMises(Ranked):
    nanoseconds = 70
    long_nanoseconds = 450

    def curves(self, rows: Floats) -> Floats:
        length = rows.shape[1]
        places, counts = distinct_places(rows)
        share = np.cumsum(counts) / length
        above = np.cumsum(counts[::-1])[::-1].astype(np.float64)
        overlap = np.cumsum((counts * share)[::-1])[::-1] - np.sum(counts * share**2) / 2
        # The contributions add up to zero, so each half is summed from its own end, where rounding is least.
        halves = []
        for part in (places[:, : length // 2], places[:, : length // 2 : -1]):
            halves.append(np.zeros(part.shape))
            _norms(part.copy(), above, overlap, np.empty((len(counts) + 1, 2)), halves[-1], self.control.flag)
            self.control.check()
        before, after = split_sizes(length)
        curves: Floats = np.maximum(np.hstack([halves[0], halves[1][:, ::-1]]), 0) * (np.pi**2 / (before * after))
        return curves

    def shown(self, scores: Floats) -> Floats:
        return scores / np.pi**2


@kernel
def _norms(places: Ints, above: Floats, overlap: Floats, tree: Floats, norms: Floats, flag: Ints) -> None:
    """The squared length of each running sum. The product of e_i and e_j is min(above) - overlap_i - overlap_j.

    A Fenwick tree over the distinct values holds the count of the points seen, and their sum of `above`.
    """
    for row in range(len(places)):
        tree.fill(0.0)
        norm = all_above = all_overlap = 0.0
        for index in range(places.shape[1]):
            if stopped(flag):
                return
            node = place = places[row, index]
            lower = lower_above = 0.0
            while node:
                lower, lower_above = lower + tree[node, 0], lower_above + tree[node, 1]
                node &= node - 1
            products = lower * above[place] + (all_above - lower_above) - all_overlap - index * overlap[place]
            norm += 2 * products + above[place] - 2 * overlap[place]
            norms[row, index] = norm
            all_above, all_overlap = all_above + above[place], all_overlap + overlap[place]
            node = place + 1
            while node < len(tree):
                tree[node, 0] += 1.0
                tree[node, 1] += above[place]
                node += node & -node
