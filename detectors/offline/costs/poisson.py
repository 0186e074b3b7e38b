"""A change in the rate of Poisson counts."""

import numpy as np
from scipy.special import gammaln

from detectors.arrays import Floats, Ints
from detectors.offline.costs.base import Cost, Domain
from detectors.offline.costs.exponential_family import POISSON, FamilyTables, build_family, segment_means
from detectors.offline.options import SegmentationOptions


class Poisson(Cost):
    domain = Domain("whole numbers from 0 to 1e15", lambda values: (values < 0) | (values > 1e15) | (values % 1 > 0))
    bytes_per_point = 70
    tables: FamilyTables

    def __init__(self, values: Floats, options: SegmentationOptions) -> None:
        # Measured from a typical whole rate, large counts keep the digits in which segments differ.
        rate = max(float(np.quantile(values[:: len(values) // 1000 + 1], 0.5, method="lower")), 1.0)
        self._values = values
        self.tables = build_family(POISSON, values, 2 * (rate - values * np.log(rate) + gammaln(values + 1)), rate)
        self.settings = {}

    def fit(self, bounds: Ints) -> dict[str, Floats]:
        rates = segment_means(self._values, bounds)
        return {"mean": rates, "sd": np.sqrt(rates), "rate": rates}
