"""Exact optima by dynamic programming: under a penalty, or for each number of changes."""

import math
from typing import NamedTuple, cast

import numpy as np

from detectors.arrays import Floats
from detectors.offline.control import Control, Estimate
from detectors.offline.costs.base import Cost
from detectors.offline.costs.mean import Mean
from detectors.offline.penalties import Penalty
from detectors.offline.searches.base import Task
from detectors.offline.searches.block_pruning import Starts, add_segment
from detectors.offline.searches.functional_pruning import add_mean_segment
from detectors.offline.searches.splits import many_costs


class Optimum(NamedTuple):
    """A segmentation, and its total before each change pays."""

    indexes: list[int]
    total: float

    @property
    def changes(self) -> int:
        return len(self.indexes)


def crossing(fewer: Optimum, more: Optimum) -> float:
    """The penalty at which the two do equally well."""
    return max(fewer.total - more.total, 0.0) / (more.changes - fewer.changes)


def optimum_at(cost: Cost, task: Task, penalty: Penalty, control: Control) -> Optimum:
    indexes = penalised_optimum(cost, task, penalty, control)
    bounds = np.array([0, *indexes, task.n], dtype=np.int64)
    total = math.fsum(many_costs(cost, bounds[:-1], bounds[1:], control))
    return Optimum(indexes, total + (float(np.log(np.diff(bounds)).sum()) if penalty.log_lengths else 0.0))


def penalised_optimum(cost: Cost, task: Task, penalty: Penalty, control: Control) -> list[int]:
    """The changes that minimise the cost plus the penalty."""
    best, last = _initial_totals(task.n), np.zeros(task.n + 1, dtype=np.int32)
    done = _is_functional(task, penalty) and add_mean_segment(
        cast(Mean, cost).tables.moments, best, best, last, task.min_size, penalty.per_change, control
    )
    if not done:
        add_segment(cost.tables, best, best, last, task.min_size, penalty, control)
    indexes, end = [], task.n
    while end := int(last[end]):
        indexes.append(end)
    return indexes[::-1]


def penalised_estimate(task: Task) -> Estimate:
    evaluations = (1.5 if _is_functional(task, task.penalty) else 5) * math.log2(task.n + 1)
    return Estimate(task.n * evaluations * task.cost_type.seconds_per_segment(task.n), 40 * task.n)


class CountedOptima:
    """The optimum for each number of changes up to `most`. `totals` includes the task's penalty."""

    def __init__(self, cost: Cost, task: Task, most: int, control: Control) -> None:
        self.totals: list[float] = []
        self._lasts: list[Starts] = []
        previous = _initial_totals(task.n)
        lengths_only = task.penalty._replace(per_change=0.0)
        functional = _is_functional(task, task.penalty)
        for changes in range(most + 1):
            best, last = np.full(task.n + 1, math.inf), np.zeros(task.n + 1, dtype=np.int32)
            if functional:
                moments = cast(Mean, cost).tables.moments
                functional = add_mean_segment(moments, previous, best, last, task.min_size, 0.0, control)
            if not functional:
                add_segment(cost.tables, previous, best, last, task.min_size, lengths_only, control)
            self._lasts.append(last)
            self.totals.append(best[-1] + changes * task.penalty.per_change)
            previous = best

    def indexes(self, changes: int) -> list[int]:
        indexes, end = [], -1
        for last in self._lasts[changes:0:-1]:
            end = int(last[end])
            indexes.append(end)
        return indexes[::-1]


def counted_estimate(task: Task, most: int) -> Estimate:
    n, passes = task.n, most + 1
    if _is_functional(task, task.penalty):
        per_point = 12e-9 * math.log(n + 1)
    else:
        per_point = 1.5 * math.sqrt(n) * task.cost_type.seconds_per_segment(n)
    return Estimate(passes * n * per_point, n * (4 * passes + 56))


def _is_functional(task: Task, penalty: Penalty) -> bool:
    """A charge for length makes the order of two starts depend on the end, which functional pruning cannot allow."""
    return issubclass(task.cost_type, Mean) and not penalty.log_lengths


def _initial_totals(n: int) -> Floats:
    totals = np.full(n + 1, math.inf)
    totals[0] = 0.0
    return totals
