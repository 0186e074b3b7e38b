"""The exact optimum under a penalty, in one pass. It is also exact for a count, or under a cap, which take more."""

import numpy as np

from detectors.offline.control import Control, Estimate
from detectors.offline.costs.base import Cost
from detectors.offline.penalties import resolve_penalty
from detectors.offline.searches.base import Search, SearchResult, check_result_size
from detectors.offline.searches.optimum import (
    CountedOptima,
    counted_estimate,
    crossing,
    optimum_at,
    penalised_estimate,
    penalised_optimum,
)

_USUAL_TRIES = 8
_MOST_TRIES = 40


class Pelt(Search):
    def estimate(self) -> Estimate:
        count = self.task.options.n_changes
        seconds, memory = penalised_estimate(self.task)
        if count is None:
            return Estimate(seconds, memory)
        return min(Estimate(_USUAL_TRIES * seconds, memory), counted_estimate(self.task, count))

    def run(self, cost: Cost, control: Control) -> SearchResult:
        task, count, cap = self.task, self.task.options.n_changes, self.task.options.max_changes
        if count is not None:
            check_result_size(count, control)
            return SearchResult(self._constrained(cost, count, control))
        indexes = penalised_optimum(cost, task, task.penalty, control)
        capped = cap is not None and len(indexes) > cap
        if cap is not None and capped:
            indexes = self._constrained(cost, cap, control)
        check_result_size(len(indexes), control)
        return SearchResult(indexes, capped)

    def _constrained(self, cost: Cost, count: int, control: Control) -> list[int]:
        """The optimum with `count` changes or, if that is a cap that binds, with no more."""
        task = self.task
        if count == 0:
            return []
        passes = counted_estimate(task, count)
        if passes.seconds > _USUAL_TRIES * penalised_estimate(task).seconds:
            indexes = self._by_penalty(cost, count, control)
            if indexes is not None:
                return indexes
        budget_advice = "give a penalty and no count, use method binseg, or use a shorter range"
        control.admit(passes, f"the best {count:,} changes in {task.n:,} points", budget_advice)
        optima = CountedOptima(cost, task, count, control)
        return optima.indexes(int(np.argmin(optima.totals)) if task.options.n_changes is None else count)

    def _by_penalty(self, cost: Cost, count: int, control: Control) -> list[int] | None:
        """Look for a penalty whose optimum has `count` changes. Not every count has one.

        That optimum is the best of its count. It also beats all with fewer changes at any lower penalty.
        """
        task, fewer, more = self.task, None, None
        price = 2 * task.penalty.per_change or resolve_penalty("bic", task.n, task.cost_type.parameters).per_change
        for _ in range(_MOST_TRIES):
            found = optimum_at(cost, task, task.penalty._replace(per_change=price), control)
            if found.changes == count:
                return found.indexes
            if fewer and more and not fewer.changes < found.changes < more.changes:
                break
            fewer, more = (found, more) if found.changes < count else (fewer, found)
            price = crossing(fewer, more) if fewer and more else price * (0.6 if fewer else 8)
        return None
