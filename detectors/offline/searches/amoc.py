"""At most one change: the best split of the whole series."""

import numpy as np

from detectors.errors import InputError
from detectors.offline.control import Control, Estimate
from detectors.offline.costs.base import Cost
from detectors.offline.searches.base import Found, Search, Task
from detectors.offline.searches.splits import best_split


class AtMostOneChange(Search):
    cheaper = "use cost mean, or a shorter range"

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        if (task.options.n_changes or 0) > 1:
            raise InputError(
                f"n_changes is {task.options.n_changes}, but amoc finds at most 1 change: use method pelt or binseg",
                "too_many_changes",
            )

    def estimate(self) -> Estimate:
        return Estimate(self.task.n * self.task.seconds_per_split, 8 * self.task.n)

    def run(self, cost: Cost, control: Control) -> Found:
        task = self.task
        if not task.most_changes or task.options.n_changes == 0:
            return Found([])
        split, gain = best_split(cost, task, 0, task.n, np.empty(task.n), control)
        if gain <= task.least_gain:
            return Found([])
        return Found([], capped=True) if task.options.max_changes == 0 else Found([split])
