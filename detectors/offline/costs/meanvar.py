"""A change in both the mean and the variance of normal noise: n (ln(2 pi variance) + 1) for a segment of n points."""

from typing import NamedTuple

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.offline.costs.base import Cost
from detectors.offline.costs.moments import Moments, build_moments, fit_moments, segment_moments
from detectors.offline.costs.noise import floor_sd, floored_normal_cost, log_density_at_floor
from detectors.offline.options import SegmentationOptions


class MeanVarTables(NamedTuple):
    moments: Moments
    at_floor: float

    def cost(self, start: int, end: int) -> float:
        return floored_normal_cost(end - start, segment_moments(self.moments, start, end)[1], self.at_floor)


class MeanVar(Cost):
    parameters = 2
    min_size = 2
    tables: MeanVarTables

    def __init__(self, values: Floats, options: SegmentationOptions) -> None:
        self._floor = floor_sd(values, float(np.ptp(values)))
        self.tables = MeanVarTables(build_moments(values, 1 / self._floor), log_density_at_floor(self._floor))
        self.settings = {"sd_floor": self._floor}

    def fit(self, bounds: Ints) -> dict[str, Floats]:
        means, sds = fit_moments(self.tables.moments, bounds)
        return {"mean": means, "sd": np.maximum(sds, self._floor)}
