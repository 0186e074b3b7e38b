"""Binary segmentation that also tries the best split of many shorter ranges, and so finds changes close together."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.offline.control import Control, Estimate
from detectors.offline.costs.base import Cost
from detectors.offline.searches.base import Found
from detectors.offline.searches.binseg import BinarySegmentation, Proposal
from detectors.offline.searches.splits import best_splits, net_gains

_BYTES_PER_RANGE = 80
_SECONDS_PER_RANGE = 100e-9


class RangeSegmentation(BinarySegmentation):
    @abstractmethod
    def ranges(self) -> Iterator[tuple[Ints, Ints]]:
        """Batches of starts and ends. Every range holds at least twice `min_size` points."""

    @abstractmethod
    def extent(self) -> tuple[float, float]:
        """About how many ranges there are, and how many points they hold in all."""

    def estimate(self) -> Estimate:
        seconds, memory = super().estimate()
        ranges, points = self.extent()
        seconds += points * self.task.seconds_per_split + ranges * _SECONDS_PER_RANGE
        held = ranges if self.task.options.n_changes is not None else min(ranges, self.task.n)
        return Estimate(seconds, memory + held * _BYTES_PER_RANGE)

    def run(self, cost: Cost, control: Control) -> Found:
        """A change can pay within a short range but not between its neighbours. Those go, the weakest first."""
        found = super().run(cost, control)

        def gains_within(bounds: Ints) -> Floats:
            return net_gains(cost, self.task, bounds[:-2], bounds[1:-1], bounds[2:], control)

        bounds = np.array([0, *found.indexes, self.task.n], dtype=np.int64)
        gains = gains_within(bounds)
        while gains.min(initial=np.inf) <= self.task.least_gain:
            control.check()
            weakest = int(gains.argmin())
            bounds, gains = np.delete(bounds, weakest + 1), np.delete(gains, weakest)
            first = max(weakest - 1, 0)
            gains[first : weakest + 1] = gains_within(bounds[first : weakest + 3])
        return replace(found, indexes=bounds[1:-1].tolist())

    def proposals(self, cost: Cost, control: Control) -> Iterator[Proposal]:
        task = self.task
        if not task.most_changes:
            return
        scratch, batches = np.empty(task.n), []
        for starts, ends in self.ranges():
            splits, gains = best_splits(cost, task, starts, ends, scratch, control)
            paying = gains > task.least_gain
            batches.append([column[paying] for column in (gains, splits, starts, ends)])
        gains, splits, starts, ends = map(np.concatenate, zip(*batches, strict=True))
        del batches
        for row in np.argsort(-gains, kind="stable"):
            yield -float(gains[row]), int(splits[row]), int(starts[row]), int(ends[row])
