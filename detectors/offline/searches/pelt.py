"""The exact optimum under a penalty, in one pass. A count, or a cap that binds, takes a pass for each change."""

import numpy as np

from detectors.offline.control import Control, Estimate
from detectors.offline.costs.base import Cost
from detectors.offline.searches.base import Found, Search, admit_reply
from detectors.offline.searches.optimum import CountedOptima, counted_estimate, penalised_estimate, penalised_optimum


class Pelt(Search):
    cheaper = "use method seeded or binseg, or a shorter range"

    def estimate(self) -> Estimate:
        count = self.task.options.n_changes
        return penalised_estimate(self.task) if count is None else counted_estimate(self.task, count)

    def run(self, cost: Cost, control: Control) -> Found:
        task, count, cap = self.task, self.task.options.n_changes, self.task.options.max_changes
        if count is not None:
            return Found(CountedOptima(cost, task, count, control).indexes(count))
        indexes = penalised_optimum(cost, task.n, task.min_size, task.penalty, control)
        if cap is None or len(indexes) <= cap:
            admit_reply(len(indexes), control)
            return Found(indexes)
        work = f"choosing the best {cap:,} of {len(indexes):,} changes"
        control.admit(counted_estimate(task, cap), work, f"leave out max_changes, {self.cheaper}")
        optima = CountedOptima(cost, task, cap, control)
        return Found(optima.indexes(int(np.argmin(optima.totals))), capped=True)
