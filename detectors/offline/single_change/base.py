"""What every statistic provides, and the sums that several share.

Statistics work on many series at once, one a row, so that the data and the simulations run the same code. A curve has
a column for each split k = 1 .. n - 1, and is on an inner scale whose tail is like a chi-square's at any length.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import Floats
from detectors.offline.control import Control
from detectors.offline.results import Settings
from detectors.offline.single_change.options import ChangeTestOptions

Rows = NDArray[Any]


class NullDistribution(Protocol):
    """The law of a statistic, on its inner scale, when nothing changes."""

    def p_value(self, score: float) -> float:
        """The chance of at least `score`. It never rises with `score`."""


class Statistic(ABC):
    options: ClassVar[frozenset[str]] = frozenset()
    """The options that only some statistics take."""
    min_size: ClassVar[int] = 1
    least_min_size: ClassVar[int] = 1
    fewest_points: ClassVar[int] = 2
    level: ClassVar[str] = "mean"
    nanoseconds: ClassVar[float] = 30
    """For each point of a simulated series, to estimate the work."""
    long_nanoseconds: ClassVar[float] = 120
    """The same for a long series, which does not fit the processor's cache."""
    has_maximum: ClassVar[bool] = True
    bounded: ClassVar[bool] = False
    """Whether there is a limit to what one wild value can add."""
    positive: ClassVar[bool] = False
    """Whether it takes only values above zero."""

    def __init__(self, values: Floats, options: ChangeTestOptions, control: Control) -> None:
        self.n = len(values)
        self.given = options
        self.control = control
        self.settings: Settings = {}
        self.calibration: str = "simulation"
        """The default for these values."""
        self.data: Rows = self.prepare(values)

    @abstractmethod
    def prepare(self, values: Floats) -> Rows:
        """The series as `curves` takes it."""

    @abstractmethod
    def curves(self, rows: Rows) -> Floats:
        """The evidence for each split of each row."""

    def null_key(self, length: int, permute: bool) -> Hashable:
        """All that the drawn curves depend on, besides the statistic, the length and the pool."""
        return None

    def simulated(self, random: np.random.Generator, count: int, length: int) -> Floats:
        """The curves of `count` series without a change."""
        return self.curves(random.standard_normal((count, length)))

    def pool(self, length: int) -> Rows:
        """The `length` values to permute: the data in order, evenly thinned if it is longer."""
        return np.sort(self.data)[((np.arange(length) + 0.5) * (self.n / length)).astype(np.int64)]

    def permuted(self, rows: Rows) -> Floats:
        return self.curves(rows)

    def observed(self, min_size: int) -> tuple[float, Floats, int]:
        """The score on the inner scale, the curve as it is shown, and the best split."""
        curve = self.curves(self.data[None])[0, min_size - 1 : self.n - min_size]
        best = int(np.argmax(curve))
        return float(curve[best]), self.shown(curve) if self.given.curve else curve[:0], best + min_size

    def shown(self, scores: Floats) -> Floats:
        """From the inner scale to the published one. It never falls."""
        return scores

    def asymptotic(self) -> NullDistribution | None:
        return None

    def level_of(self, values: Floats) -> float:
        if self.level == "median":
            return float(np.median(values))
        offsets = values - values[0]
        return float(np.std(offsets) if self.level == "sd" else values[0] + np.mean(offsets))


def split_sizes(length: int) -> tuple[Floats, Floats]:
    """The number of points before, and after, each split."""
    before = np.arange(1.0, length)
    return before, before[::-1]


def between_squares(rows: Floats) -> Floats:
    """The squared error that each split saves."""
    before, after = split_sizes(rows.shape[1])
    sums = np.cumsum(rows - rows.mean(axis=1, keepdims=True), axis=1)[:, :-1]
    sums *= sums
    sums *= rows.shape[1] / (before * after)
    return sums


def running_squares(rows: Floats) -> Floats:
    """The squared error of each prefix. Only squares are added, so a quiet stretch keeps its digits."""
    count = np.arange(1.0, rows.shape[1] + 1)
    offsets = rows - rows[:, :1]
    offsets -= np.cumsum(offsets, axis=1) / count
    offsets *= offsets
    offsets *= count / np.maximum(count - 1, 1)
    return np.cumsum(offsets, axis=1, out=offsets)


def both_sides(forward: Floats, backward: Floats) -> tuple[Floats, Floats, Floats]:
    """The totals of the whole, and before and after each split, from running totals in the two directions."""
    return forward[:, -1:], forward[:, :-1], backward[:, -2::-1]
