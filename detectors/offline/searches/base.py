"""What a search is given, and what it answers."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

from detectors.arrays import Ints
from detectors.offline.control import Control, Estimate
from detectors.offline.costs.base import Cost
from detectors.offline.options import SegmentationOptions
from detectors.offline.penalties import Penalty
from detectors.offline.results import Settings

BYTES_PER_CHANGE = 800


@dataclass(frozen=True)
class Task:
    """A search of `n` points. When `options.n_changes` is given, that many changes fit and the penalty is zero."""

    n: int
    min_size: int
    penalty: Penalty
    cost_type: type[Cost]
    options: SegmentationOptions
    warnings: tuple[str, ...] = ()
    """About options that were given but have no effect. `options` is without them."""

    @property
    def most_changes(self) -> int:
        return self.n // self.min_size - 1

    @property
    def min_gain(self) -> float:
        """What a change must save."""
        return self.penalty.per_change if self.options.n_changes is None else -math.inf

    @property
    def seconds_per_split(self) -> float:
        """About how long each split takes in a scan of a range."""
        return self.cost_type.seconds_per_segment(self.n)


@dataclass(frozen=True)
class SearchResult:
    """The `indexes` of the changes in order, and whether `max_changes` kept out some that would pay their penalty."""

    indexes: list[int]
    capped: bool = False
    path: list[list[int]] | None = None
    settings: Settings = field(default_factory=dict)
    """The options that the search resolved itself."""
    spans: list[tuple[float, float]] | None = None
    """For each entry of `path`, the least and the greatest penalty at which it is optimal."""
    spread: tuple[Cost, Ints] | None = None
    """The indexes at which only the spread changes, with the cost that measures those."""


class Search(ABC):
    """A way to place changes, for any cost."""

    options: ClassVar[frozenset[str]] = frozenset({"n_changes", "max_changes", "penalty"})
    """The options that it reads, besides `min_size`."""
    budget_advice: ClassVar[str] = "use method binseg, or a shorter range"
    """The advice when it would pass the budget."""

    def __init__(self, task: Task) -> None:
        self.task = task

    @abstractmethod
    def estimate(self) -> Estimate:
        """What it needs besides the cost's tables, known before they are built."""

    @abstractmethod
    def run(self, cost: Cost, control: Control) -> SearchResult: ...


def check_result_size(changes: int, control: Control, channels: int = 1) -> None:
    """Refuse a reply too large for the budget. Under a penalty its size is not known beforehand."""
    reply = Estimate(0.0, changes * channels * BYTES_PER_CHANGE)
    control.admit(reply, f"reporting {changes:,} changes", "raise penalty, or set max_changes")
