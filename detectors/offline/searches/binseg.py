"""Binary segmentation: make the best split of any segment, again and again. Fast, but not always optimal."""

import bisect
import heapq
import math
from collections.abc import Iterator

import numpy as np

from detectors.errors import InputError
from detectors.offline.control import Control, Estimate
from detectors.offline.costs.base import Cost
from detectors.offline.searches.base import BYTES_PER_CHANGE, Search, SearchResult, check_result_size
from detectors.offline.searches.splits import best_split

_SECONDS_PER_CHANGE = 20e-6

Proposal = tuple[float, int, int, int]
"""The gain, negated so that the best sorts first; the split; and the start and end of the range that it splits."""


class BinarySegmentation(Search):
    budget_advice = "use a shorter range, or fewer changes (a higher penalty, or max_changes)"

    def estimate(self) -> Estimate:
        task = self.task
        changes = task.options.n_changes or 0
        scans = 2 * math.log2(max(changes, 16))
        seconds = scans * task.n * task.cost_type.seconds_per_segment(task.n) + changes * _SECONDS_PER_CHANGE
        return Estimate(seconds, 8 * task.n + changes * BYTES_PER_CHANGE)

    def proposals(self, cost: Cost, control: Control) -> Iterator[Proposal]:
        """Splits of other ranges than whole segments, the best first. Each stands until a change falls in its range."""
        return iter(())

    def run(self, cost: Cost, control: Control) -> SearchResult:
        task, count = self.task, self.task.options.n_changes
        gains = np.empty(task.n)
        bounds = [0, task.n]
        waiting: list[Proposal] = []
        proposals = control.checked(self.proposals(cost, control))
        proposal = next(proposals, None)

        def scan(start: int, end: int) -> None:
            if end - start < 2 * task.min_size:
                return
            split, gain = best_split(cost, task, start, end, gains, control)
            if gain > task.min_gain:
                heapq.heappush(waiting, (-gain, split, start, end))

        def is_broken(candidate: Proposal) -> bool:
            return bounds[bisect.bisect_right(bounds, candidate[2])] < candidate[3]

        def take_best() -> int | None:
            nonlocal proposal
            while proposal and is_broken(proposal):
                proposal = next(proposals, None)
            while waiting and is_broken(waiting[0]):
                heapq.heappop(waiting)
            standing = [*waiting[:1], *([proposal] if proposal else [])]
            return min(standing)[1] if standing else None

        limit = task.options.max_changes if count is None else count
        scan(0, task.n)
        while (split := take_best()) is not None and len(bounds) - 2 != limit:
            place = bisect.bisect_right(bounds, split)
            bounds.insert(place, split)
            if len(bounds) % 1024 == 0:
                check_result_size(len(bounds), control)
            if len(bounds) - 2 != count:
                scan(bounds[place - 1], split)
                scan(split, bounds[place + 1])
        indexes = bounds[1:-1]
        if count is not None and len(indexes) < count:
            raise InputError(
                f"n_changes is {count}, but after {len(indexes)} {task.options.method} has no segment left that is "
                f"long enough to split: ask for at most {len(indexes)}, lower min_size, or use method segneigh",
                "too_many_changes",
            )
        return SearchResult(indexes, capped=count is None and split is not None)
