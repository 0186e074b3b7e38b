"""A change in the rate of exponential waiting times: 2n (ln(mean) + 1) for a segment of n points."""

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.offline.costs.base import Cost, Domain
from detectors.offline.costs.exponential_family import GAMMA_SCALE, FamilyTables, build_family, segment_means
from detectors.offline.options import SegmentationOptions


class Exponential(Cost):
    min_size = 2
    domain = Domain("numbers of at least 0", lambda values: values < 0)
    bytes_per_point = 70
    tables: FamilyTables

    def __init__(self, values: Floats, options: SegmentationOptions) -> None:
        # A run of zeros would have an infinite likelihood. They are taken for readings that were rounded down.
        floor = max(float(values[values > 0].min()) / 2, 1e-300) if values.any() else 1.0
        self._values = values
        self.tables = build_family(GAMMA_SCALE, values, np.zeros_like(values), floor)
        self.settings = {"mean_floor": floor}

    def fit(self, bounds: Ints) -> dict[str, Floats]:
        means = segment_means(self._values, bounds)
        scales = means.clip(self.tables.anchor)
        return {"mean": means, "sd": scales, "scale": scales, "rate": 1 / scales}
