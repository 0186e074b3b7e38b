"""A change in the mean of normal noise: the squared error over sd squared.

That is -2 log-likelihood less n ln(2 pi sd^2), which no segmentation changes.
"""

from typing import NamedTuple

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.offline.costs.base import Cost
from detectors.offline.costs.moments import Moments, build_moments, fit_moments, merged_moments, segment_moments
from detectors.offline.costs.noise import estimate_sd, usable_sd
from detectors.offline.options import SegmentationOptions


class MeanTables(NamedTuple):
    moments: Moments

    def cost(self, start: int, end: int) -> float:
        return segment_moments(self.moments, start, end)[1]

    def gains(self, start: int, end: int, min_size: int, out: Floats, flag: Ints) -> None:
        """With S the sum of the first k of n deviations from the mean, a split saves S^2 n / (k (n - k))."""
        values, scale = self.moments.values, self.moments.scale
        mean = merged_moments(values, self.moments.tree, scale, start, end)[0]
        anchor, length = values[start], float(end - start)
        total = left = 0.0
        for index in range(start, end - min_size):
            total += (values[np.uint64(index)] - anchor) * scale - mean
            left += 1.0
            out[np.uint64(index + 1)] = total * (length / (left * (length - left))) * total


class Mean(Cost):
    options = frozenset({"sd"})
    bytes_per_point = 20
    tables: MeanTables

    def __init__(self, values: Floats, options: SegmentationOptions) -> None:
        sd = usable_sd(values, options.sd, estimate_sd)
        self.tables = MeanTables(build_moments(values, 1 / sd))
        self.settings = {"sd": sd}

    def fit(self, bounds: Ints) -> dict[str, Floats]:
        means, sds = fit_moments(self.tables.moments, bounds)
        return {"mean": means, "sd": sds}

    @classmethod
    def seconds_per_segment(cls, n: int) -> float:
        return 4e-9
