"""At most one change: the best split of the whole series."""

import numpy as np

from detectors.errors import InputError
from detectors.offline.control import Control, Estimate
from detectors.offline.costs.base import Cost
from detectors.offline.searches.base import Search, SearchResult, Task
from detectors.offline.searches.splits import best_split


class AtMostOneChange(Search):
    budget_advice = "use cost mean, or a shorter range"

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        if (task.options.n_changes or 0) > 1:
            raise InputError(
                f"n_changes is {task.options.n_changes}, but amoc finds at most 1 change: use method pelt or binseg",
                "too_many_changes",
            )

    def estimate(self) -> Estimate:
        return Estimate(self.task.n * self.task.seconds_per_split, 8 * self.task.n)

    def run(self, cost: Cost, control: Control) -> SearchResult:
        task = self.task
        if not task.most_changes or task.options.n_changes == 0:
            return SearchResult([])
        split, gain = best_split(cost, task, 0, task.n, np.empty(task.n), control)
        if gain <= task.min_gain:
            return SearchResult([])
        return SearchResult([], capped=True) if task.options.max_changes == 0 else SearchResult([split])
