"""Any change in distribution: binomial likelihoods of the share of points below each of about 4 ln n quantiles.

Haynes, Fearnhead and Eckley, "A computationally efficient nonparametric approach for changepoint detection" (2017).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import Floats, Ints
from detectors.offline.costs.base import Cost, segment_costs
from detectors.offline.costs.summary_statistics import mean_and_sd, medians
from detectors.offline.options import SegmentationOptions

WEIGHT = 3.0
"""What the quantiles weigh together. The paper's 2 ln(2n - 1) finds changes in pure noise under the named penalties."""


class NonparametricTables(NamedTuple):
    halves: NDArray[np.uint32]
    """Row t: for each quantile, 2 for each of the first t points that is below it, and 1 for each that equals it."""
    x_log_x: Floats

    def cost(self, start: int, end: int) -> float:
        halves, x_log_x, whole = self.halves, self.x_log_x, np.uint64(2 * (end - start))
        total = 0.0
        for quantile in range(halves.shape[1]):
            below = np.uint64(halves[np.uint64(end), quantile] - halves[np.uint64(start), quantile])
            total += x_log_x[whole] - x_log_x[below] - x_log_x[whole - below]
        return total * (WEIGHT / int(halves.shape[1]))


class Nonparametric(Cost):
    parameters = 2
    min_size = 2
    level = "median"
    bytes_per_point = 300
    tables: NonparametricTables

    def __init__(self, values: Floats, options: SegmentationOptions) -> None:
        n = len(values)
        count = _quantile_count(n)
        shares = 1 / (1 + (2.0 * n - 1) ** (1 - (2 * np.arange(count) + 1) / count))
        quantiles = np.sort(values)[((n - 1) * shares + 0.5).astype(np.int64)]
        halves = np.zeros((n + 1, count), dtype=np.uint32)
        halves[1:] = values[:, None] < quantiles
        halves[1:] += values[:, None] <= quantiles
        np.cumsum(halves, axis=0, dtype=np.uint32, out=halves)
        x = np.arange(2.0 * n + 1)
        self._values = values
        self.tables = NonparametricTables(halves, x * np.log(x.clip(1)))
        self.settings = {"quantiles": count}

    def fit(self, bounds: Ints) -> dict[str, Floats]:
        return mean_and_sd(self._values, bounds) | {"median": medians(self._values, bounds)}

    def dispersion(self, bounds: Ints) -> float:
        """A mean over quantiles understates the evidence, and more so as the segments overlap less.

        The factor is calibrated on `benchmarks.interval_coverage`.
        """
        costs = segment_costs(self.tables, np.append(0, bounds[:-1]), np.append(bounds[-1], bounds[1:]))
        return 0.72 * max(float(costs[1:].sum() / costs[0]), 1e-3)

    @classmethod
    def seconds_per_segment(cls, n: int) -> float:
        return 1.5e-9 * _quantile_count(n)


def _quantile_count(n: int) -> int:
    return max(1, min(n, math.ceil(4 * math.log(n))))
