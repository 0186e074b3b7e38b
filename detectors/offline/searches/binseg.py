"""Binary segmentation: make the best split of any segment, again and again. Fast, but not always optimal."""

import heapq
import math

import numpy as np

from detectors.errors import InputError
from detectors.offline.control import Control, Estimate
from detectors.offline.costs.base import Cost
from detectors.offline.searches.base import Found, Search
from detectors.offline.searches.splits import best_split

_SECONDS_PER_CHANGE = 20e-6
_BYTES_PER_CHANGE = 800


class BinarySegmentation(Search):
    cheaper = "use a shorter range, or fewer changes (a higher penalty, or max_changes)"

    def estimate(self) -> Estimate:
        task = self.task
        changes = task.options.n_changes or 0
        scans = 2 * math.log2(max(changes, 16))
        seconds = scans * task.n * task.cost_type.seconds_per_segment(task.n) + changes * _SECONDS_PER_CHANGE
        return Estimate(seconds, 8 * task.n + changes * _BYTES_PER_CHANGE)

    def run(self, cost: Cost, control: Control) -> Found:
        task, count = self.task, self.task.options.n_changes
        gains = np.empty(task.n)
        waiting: list[tuple[float, int, int, int]] = []  # each segment's best split, the greatest gain first

        def scan(start: int, end: int) -> None:
            if end - start < 2 * task.min_size:
                return
            split, gain = best_split(
                cost.tables, start, end, task.min_size, task.penalty.log_lengths, gains, control.flag
            )
            control.check()
            if count is not None or gain > task.penalty.per_change:
                heapq.heappush(waiting, (-gain, split, start, end))

        limit = task.options.max_changes if count is None else count
        indexes: list[int] = []
        scan(0, task.n)
        while waiting and len(indexes) != limit:
            _, split, start, end = heapq.heappop(waiting)
            indexes.append(split)
            if len(indexes) % 1024 == 0:  # under a penalty their number is not known beforehand
                reply = Estimate(0.0, len(indexes) * _BYTES_PER_CHANGE)
                control.admit(reply, f"reporting {len(indexes):,} changes", "raise penalty, or set max_changes")
            if len(indexes) != count:
                scan(start, split)
                scan(split, end)
        if count is not None and len(indexes) < count:
            raise InputError(
                f"n_changes is {count}, but after {len(indexes)} binseg has no segment left that is long enough to "
                f"split: ask for at most {len(indexes)}, lower min_size, or use method segneigh",
                "too_many_changes",
            )
        return Found(sorted(indexes), capped=count is None and bool(waiting))
