"""Segment neighbourhood: the exact optimum for each number of changes, each built on the one before."""

import math

import numpy as np

from detectors.offline.control import Control, Estimate
from detectors.offline.costs.base import Cost
from detectors.offline.costs.mean import Mean
from detectors.offline.searches.base import Found, Search, Task
from detectors.offline.searches.functional_pruning import add_mean_segment
from detectors.offline.searches.inequality_pruning import Starts, add_segment

DEFAULT_MAX_CHANGES = 20
_LOOK_AHEAD = 2
"""Changes tried beyond the cap, to tell whether it binds. A short event pays only as a pair."""


class SegmentNeighbourhood(Search):
    cheaper = "use method binseg, ask for fewer changes, or use a shorter range"

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        count, cap = task.options.n_changes, task.options.max_changes
        self._cap = count if count is not None else DEFAULT_MAX_CHANGES if cap is None else cap
        self._passes = 1 + (min(self._cap + _LOOK_AHEAD, task.most_changes) if count is None else count)
        # A charge for length makes the order of two starts depend on the end, which functional pruning cannot allow.
        self._functional = task.cost_type is Mean and not task.penalty.log_lengths

    def estimate(self) -> Estimate:
        n, passes = self.task.n, self._passes
        per_point = 12e-9 * math.log(n + 1) if self._functional else n / 2 * self.task.cost_type.seconds_per_segment(n)
        return Estimate(passes * (n * per_point + passes * 1e-6), n * (4 * passes + 56) + 60 * passes**2)

    def run(self, cost: Cost, control: Control) -> Found:
        task = self.task
        previous = np.full(task.n + 1, math.inf)
        previous[0] = 0.0
        lasts: list[Starts] = []
        totals = []
        for changes in range(self._passes):
            best, last = np.full(task.n + 1, math.inf), np.zeros(task.n + 1, dtype=np.int32)
            if self._functional and isinstance(cost, Mean):
                add_mean_segment(cost.tables.moments, previous, best, last, task.min_size, 0.0, control)
            else:
                lengths_only = task.penalty._replace(per_change=0.0)
                add_segment(cost.tables, previous, best, last, task.min_size, lengths_only, control)
            lasts.append(last)
            totals.append(best[-1] + changes * task.penalty.per_change)
            previous = best

        counts = range(min(self._cap + 1, self._passes))
        path = [_trace(lasts, changes, task.n) for changes in control.checked(counts)]
        if task.options.n_changes is not None:
            return Found(path[-1], path=path)
        chosen = int(np.argmin(totals[: len(path)]))
        return Found(path[chosen], bool(min(totals) < totals[chosen]), path, {"max_changes": self._cap})


def _trace(lasts: list[Starts], changes: int, end: int) -> list[int]:
    indexes = []
    for last in lasts[changes:0:-1]:
        end = int(last[end])
        indexes.append(end)
    return indexes[::-1]
