"""Seeded binary segmentation (Kovacs and others): the ranges are layers of evenly shifted, ever shorter intervals."""

import math
from collections.abc import Iterator

import numpy as np

from detectors.arrays import Ints
from detectors.offline.searches.interval_binseg import IntervalSegmentation


class SeededBinarySegmentation(IntervalSegmentation):
    budget_advice = "use method binseg, or a shorter range"

    def extent(self) -> tuple[float, float]:
        layers = list(self._layers())
        return sum(count for _, count in layers), sum(length * count for length, count in layers)

    def ranges(self) -> Iterator[tuple[Ints, Ints]]:
        for length, count in self._layers():
            starts = np.linspace(0, self.task.n - length, count).round().astype(np.int64)
            yield starts, starts + length

    def _layers(self) -> Iterator[tuple[int, int]]:
        """Each layer's length and count. Lengths fall by the root of 2, and neighbours overlap by at least half."""
        n = self.task.n
        lengths = {math.ceil(n / 2 ** (layer / 2)) for layer in range(2 * n.bit_length())}
        for length in sorted(lengths, reverse=True):
            if length >= 2 * self.task.min_size:
                yield length, 2 * math.ceil(n / length) - 1
