"""Binary segmentation that also tries the best split of many shorter ranges, and so finds changes close together."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.offline.control import Control, Estimate
from detectors.offline.costs.base import Cost
from detectors.offline.searches.base import SearchResult
from detectors.offline.searches.binseg import BinarySegmentation, Proposal
from detectors.offline.searches.splits import best_splits, net_gains

_BYTES_PER_RANGE = 80
_SECONDS_PER_RANGE = 100e-9


class IntervalSegmentation(BinarySegmentation):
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

    def run(self, cost: Cost, control: Control) -> SearchResult:
        """A change can pay within a short range but not between its neighbours, and the two ends of a chance event can
        each pay for the other's sake but not together. Those go: single ones before pairs, and the weakest first."""
        found = super().run(cost, control)

        def gains_within(bounds: Ints, width: int) -> Floats:
            """The mean gain of each run of so many neighbouring changes."""
            runs = max(len(bounds) - width - 1, 0)
            gains = [
                net_gains(cost, self.task, bounds[:runs], bounds[place:][:runs], bounds[place + 1 :][:runs], control)
                for place in range(1, width + 1)
            ]
            return np.asarray(np.mean(gains, axis=0))

        bounds = np.array([0, *found.indexes, self.task.n], dtype=np.int64)
        gains = {width: gains_within(bounds, width) for width in (1, 2)}
        while removed := next((width for width in gains if (gains[width] <= self.task.min_gain).any()), 0):
            control.check()
            weakest = int(gains[removed].argmin())
            bounds = np.delete(bounds, slice(weakest + 1, weakest + 1 + removed))
            for width, old in gains.items():
                first = max(weakest - width, 0)
                around = gains_within(bounds[first : weakest + width + 2], width)
                gains[width] = np.concatenate([old[:first], around, old[weakest + removed + 1 :]])
        return replace(found, indexes=bounds[1:-1].tolist())

    def proposals(self, cost: Cost, control: Control) -> Iterator[Proposal]:
        task = self.task
        if not task.most_changes:
            return
        scratch, batches = np.empty(task.n), []
        for starts, ends in self.ranges():
            splits, gains = best_splits(cost, task, starts, ends, scratch, control)
            paying = gains > task.min_gain
            batches.append([column[paying] for column in (gains, splits, starts, ends)])
        gains, splits, starts, ends = map(np.concatenate, zip(*batches, strict=True))
        del batches
        for row in np.argsort(-gains, kind="stable"):
            yield -float(gains[row]), int(splits[row]), int(starts[row]), int(ends[row])
