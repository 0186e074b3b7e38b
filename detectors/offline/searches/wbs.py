"""Wild binary segmentation (Fryzlewicz): the ranges are drawn at random."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from detectors.arrays import Ints
from detectors.offline.control import Control
from detectors.offline.costs.base import Cost
from detectors.offline.searches.base import Search, SearchResult, Task
from detectors.offline.searches.interval_binseg import IntervalSegmentation

DEFAULT_INTERVALS = 5000


class WildBinarySegmentation(IntervalSegmentation):
    options = Search.options | {"seed", "n_intervals"}
    budget_advice = "use method seeded or binseg, lower n_intervals, or use a shorter range"

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._seed = task.options.seed or 0
        self._count = task.options.n_intervals or DEFAULT_INTERVALS

    def extent(self) -> tuple[float, float]:
        return self._count, self._count * self.task.n / 3

    def ranges(self) -> Iterator[tuple[Ints, Ints]]:
        shortest = 2 * self.task.min_size
        draws = np.random.default_rng(self._seed).integers(0, self.task.n - shortest + 1, (2, self._count))
        yield draws.min(axis=0), draws.max(axis=0) + shortest

    def run(self, cost: Cost, control: Control) -> SearchResult:
        return replace(super().run(cost, control), settings={"seed": self._seed, "n_intervals": self._count})
