"""Every optimal segmentation over a range of penalties (CROPS: Haynes, Eckley and Fearnhead)."""

import time
from dataclasses import replace
from itertools import pairwise

from detectors.offline.control import Control, Estimate
from detectors.offline.costs.base import Cost
from detectors.offline.penalties import Penalty
from detectors.offline.searches.base import SearchResult
from detectors.offline.searches.optimum import Optimum, crossing, optimum_at, penalised_estimate
from detectors.offline.searches.pelt import Pelt

_BYTES_PER_INDEX = 60


class PenaltyPath(Pelt):
    """The changes reported are those of `pelt`; the path comes beside them."""

    options = Pelt.options | {"penalty_range"}
    budget_advice = "raise the low end of penalty_range, give one penalty, or use a shorter range"

    def estimate(self) -> Estimate:
        seconds, memory = super().estimate()
        return Estimate(seconds + 2 * penalised_estimate(self.task).seconds, memory)

    def run(self, cost: Cost, control: Control) -> SearchResult:
        assert self.task.options.penalty_range is not None
        low, high = self.task.options.penalty_range
        optima = self._optima(cost, low, high, control)
        # From the fewest changes to the most, so from the highest penalty to the lowest.
        turns = [high, *(min(max(crossing(*pair), low), high) for pair in pairwise(optima)), low]
        spans = [(min(lower, upper), upper) for upper, lower in pairwise(turns)]
        return replace(super().run(cost, control), path=[each.indexes for each in optima], spans=spans)

    def _optima(self, cost: Cost, low: float, high: float, control: Control) -> list[Optimum]:
        fewest = optimum_at(cost, self.task, Penalty(high), control)
        began = time.thread_time()
        most = optimum_at(cost, self.task, Penalty(low), control)
        # Most counts in between have an optimum, and each takes a run.
        runs = 0.7 * (most.changes - fewest.changes)
        memory = runs * (most.changes + fewest.changes) / 2 * _BYTES_PER_INDEX
        work = f"a path from {fewest.changes:,} to {most.changes:,} changes"
        control.admit(Estimate(runs * (time.thread_time() - began), memory), work, self.budget_advice)

        found = {most.changes: most, fewest.changes: fewest}
        gaps = [(fewest, most)]
        while gaps:
            fewer, more = gaps.pop()
            if more.changes - fewer.changes > 1:
                penalty = min(max(crossing(fewer, more), low), high)
                between = optimum_at(cost, self.task, Penalty(penalty), control)
                if fewer.changes < between.changes < more.changes:
                    found[between.changes] = between
                    gaps += [(fewer, between), (between, more)]
        return [found[changes] for changes in sorted(found)]
