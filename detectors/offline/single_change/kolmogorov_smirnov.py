"""The largest gap between the distribution functions before and after a split (el Ouasgiri 2019, section 3.2.1).

With C(j) of the first k points, and N(j) of all n, at or below the j-th distinct value, the gap there is
|n C(j) - k N(j)| / (k (n - k)). The inner scale is 4 z^2, where z is the gap times the root of k (n - k) / n.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import kolmogorov

from detectors.arrays import Floats, Ints
from detectors.jit import inline, kernel
from detectors.offline.cancellation import stopped
from detectors.offline.single_change.base import split_sizes
from detectors.offline.single_change.ranks import Ranked, distinct_places

_SCAN_UP_TO = 3000
_NEVER = 2**62
_HEIGHT, _SLOPE, _ADDED, _EXPIRY = range(4)


class KolmogorovSmirnov(Ranked):
    nanoseconds = 200
    long_nanoseconds = 1500

    def curves(self, rows: Floats) -> Floats:
        length = rows.shape[1]
        places, counts = distinct_places(rows)
        gaps = np.zeros((len(rows), length - 1), dtype=np.int64)
        if length <= _SCAN_UP_TO:
            _scan(places, np.cumsum(counts).astype(np.int32), np.empty(len(counts), dtype=np.int32), gaps)
        else:
            leaves = 1 << (len(counts) - 1).bit_length()
            for row, found in zip(places, gaps, strict=True):
                # The gaps of the other sign are those of the values upside down.
                for sequence, sizes in ((row, counts), (len(counts) - 1 - row, counts[::-1])):
                    tree = np.zeros((2 * leaves, 4), dtype=np.int64)
                    tree[leaves:, _SLOPE] = np.pad(np.cumsum(sizes), (0, leaves - len(sizes)), mode="edge")
                    tree[leaves:, _EXPIRY] = _NEVER
                    _tournament(sequence, tree, found, self.control.flag)
                    self.control.check()
        before, after = split_sizes(length)
        curves: Floats = gaps.astype(np.float64) ** 2 * (4 / (before * after * length))
        return curves

    def shown(self, scores: Floats) -> Floats:
        shown: Floats = 1 - kolmogorov(np.sqrt(np.maximum(scores, 0)) / 2)
        return shown


@kernel
def _scan(places: Ints, at_or_below: NDArray[np.int32], heights: NDArray[np.int32], gaps: Ints) -> None:
    """Every value at every split. The loop is all 32-bit vector work, which wins on short series."""
    length = np.int32(places.shape[1])
    for row in range(len(places)):
        heights.fill(0)
        for index in range(length - 1):
            least, largest = at_or_below[places[row, index]], np.int32(0)
            for place in range(len(heights)):
                slope = at_or_below[place]
                height = np.int32(heights[place] - slope + (length if slope >= least else np.int32(0)))
                heights[place] = height
                largest = max(largest, max(height, np.int32(-height)))
            gaps[row, index] = largest


@inline
def _replay(tree: Ints, node: int, split: int) -> None:
    """Let the better of the children's lines win. A right winner falls faster, so it has a last split."""
    left, right = 2 * node, 2 * node + 1
    height = tree[right, _HEIGHT] + tree[left, _ADDED]
    lead, faster = height - tree[left, _HEIGHT], tree[right, _SLOPE] - tree[left, _SLOPE]
    expiry = min(tree[left, _EXPIRY], tree[right, _EXPIRY])
    if lead > split * faster:
        tree[node, _HEIGHT], tree[node, _SLOPE] = height, tree[right, _SLOPE]
        if faster:
            expiry = min(expiry, lead // faster + 1)
    else:
        tree[node, _HEIGHT], tree[node, _SLOPE] = tree[left, _HEIGHT], tree[left, _SLOPE]
    tree[node, _ADDED], tree[node, _EXPIRY] = tree[left, _ADDED] + tree[right, _ADDED], expiry


@kernel
def _tournament(places: Ints, tree: Ints, gaps: Ints, flag: Ints) -> None:
    """Raise `gaps` to the highest of the lines n C(j) - k N(j), kept in a kinetic tournament tree.

    A node holds the best line of its values, counting only points among them, and the first split at which a result
    under it may differ. Each split replays one path, and the nodes that have expired.
    """
    length, leaves = len(places), len(tree) // 2
    for split in range(1, length):
        if stopped(flag):
            return
        node = leaves + places[split - 1]
        tree[node, _HEIGHT] += length
        tree[node, _ADDED] += length
        while node > 1:
            node //= 2
            tree[node, _EXPIRY] = 0
        while leaves > 1 and node:
            if tree[2 * node, _EXPIRY] <= split:
                node = 2 * node
            elif tree[2 * node + 1, _EXPIRY] <= split:
                node = 2 * node + 1
            else:
                _replay(tree, node, split)
                node //= 2
        gaps[split - 1] = max(gaps[split - 1], tree[1, _HEIGHT] - split * tree[1, _SLOPE])
