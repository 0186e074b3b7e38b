"""A change in the variance of normal noise about one mean: n (ln(2 pi variance) + 1) for a segment of n points."""

from typing import NamedTuple

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.offline.costs.base import Cost
from detectors.offline.costs.moments import Moments, build_moments, fit_moments, segment_moments
from detectors.offline.costs.noise import floor_sd, floored_normal_cost, log_density_at_floor
from detectors.offline.options import SegmentationOptions


class VarTables(NamedTuple):
    moments: Moments
    at_floor: float

    def cost(self, start: int, end: int) -> float:
        offset, error = segment_moments(self.moments, start, end)
        return floored_normal_cost(end - start, error + (end - start) * offset * offset, self.at_floor)


class Var(Cost):
    min_size = 2
    level = "sd"
    options = frozenset({"mean"})
    tables: VarTables

    def __init__(self, values: Floats, options: SegmentationOptions) -> None:
        mean = float(values[0] + np.mean(values - values[0])) if options.mean is None else options.mean
        self._floor = floor_sd(values, float(max(values.max(), mean) - min(values.min(), mean)))
        self.tables = VarTables(build_moments(values, 1 / self._floor, mean), log_density_at_floor(self._floor))
        self.settings = {"mean": mean, "sd_floor": self._floor}

    def fit(self, bounds: Ints) -> dict[str, Floats]:
        means, sds = fit_moments(self.tables.moments, bounds)
        centre = self.tables.moments.centre
        return {"mean": np.full_like(means, centre), "sd": np.maximum(np.hypot(sds, means - centre), self._floor)}
