"""A sliding window: a change is a peak in what splitting the window at its middle saves."""

import math

import numpy as np
from scipy.ndimage import maximum_filter1d

from detectors.arrays import Floats
from detectors.errors import InputError
from detectors.offline.control import Control, Estimate
from detectors.offline.costs.base import Cost
from detectors.offline.searches.base import Search, SearchResult, Task, check_result_size
from detectors.offline.searches.splits import net_gains


class SlidingWindow(Search):
    options = Search.options | {"width"}
    budget_advice = "use cost mean, or a shorter range"

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        width = task.options.width
        half = min(task.n // 10, 2 * math.isqrt(task.n)) if width is None else min(width // 2, task.n)
        self._half = max(half, task.min_size)

    def estimate(self) -> Estimate:
        n = self.task.n
        return Estimate(n * (3 * self.task.cost_type.seconds_per_segment(min(2 * self._half, n)) + 50e-9), 72 * n)

    def run(self, cost: Cost, control: Control) -> SearchResult:
        task, count, cap = self.task, self.task.options.n_changes, self.task.options.max_changes
        gains = self._gains(cost, control)
        peaks = self._peaks(gains, control)
        if count is not None and len(peaks) < count:
            raise InputError(
                f"n_changes is {count}, but a window of width {2 * self._half} has {len(peaks)} peaks: ask for at "
                f"most {len(peaks)}, lower width, or use method pelt",
                "too_many_changes",
            )
        kept = sorted(peaks, key=lambda peak: -gains[peak])[: cap if count is None else count]
        check_result_size(len(kept), control)
        indexes = sorted(peak + task.min_size for peak in kept)
        return SearchResult(indexes, count is None and len(kept) < len(peaks), settings={"width": 2 * self._half})

    def _gains(self, cost: Cost, control: Control) -> Floats:
        """For each split from `min_size` on. Near either end the window is cut short, so that every index is tried."""
        task = self.task
        splits = np.arange(task.min_size, task.n - task.min_size + 1, dtype=np.int64)
        starts, ends = np.maximum(splits - self._half, 0), np.minimum(splits + self._half, task.n)
        return net_gains(cost, task, starts, splits, ends, control)

    def _peaks(self, gains: Floats, control: Control) -> list[int]:
        """Where the gain pays, and none is higher less than half a width away. Of equals that close, the first."""
        highest = gains == maximum_filter1d(gains, 2 * self._half - 1, mode="nearest")
        peaks: list[int] = []
        for peak in control.checked(np.flatnonzero(highest & (gains > self.task.min_gain))):
            if not peaks or peak - peaks[-1] >= self._half:
                peaks.append(int(peak))
        return peaks
