"""Segment neighbourhood: the exact optimum for each number of changes, each built on the one before."""

import numpy as np

from detectors.offline.control import Control, Estimate
from detectors.offline.costs.base import Cost
from detectors.offline.searches.base import Search, SearchResult, Task
from detectors.offline.searches.optimum import CountedOptima, counted_estimate, penalised_optimum

DEFAULT_MAX_CHANGES = 20


class SegmentNeighbourhood(Search):
    budget_advice = "use method pelt with a penalty, or binseg; ask for fewer changes; or use a shorter range"

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        count, cap = task.options.n_changes, task.options.max_changes
        self._cap = count if count is not None else DEFAULT_MAX_CHANGES if cap is None else cap
        self._most = min(self._cap, task.most_changes)

    def estimate(self) -> Estimate:
        seconds, memory = counted_estimate(self.task, self._most)
        return Estimate(seconds + 1e-6 * self._most**2, memory + 60 * self._most**2)

    def run(self, cost: Cost, control: Control) -> SearchResult:
        task = self.task
        optima = CountedOptima(cost, task, self._most, control)
        path = [optima.indexes(changes) for changes in control.checked(range(self._most + 1))]
        if task.options.n_changes is not None:
            return SearchResult(path[-1], path=path)
        capped = len(penalised_optimum(cost, task, task.penalty, control)) > self._cap
        return SearchResult(path[int(np.argmin(optima.totals))], capped, path, {"max_changes": self._cap})
