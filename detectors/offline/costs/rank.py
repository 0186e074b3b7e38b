"""A change in location, for any distribution: the squared error of the mid-ranks over their variance.

The gain of one change is the square of the standardised Mann-Whitney statistic, corrected for ties.
"""

from detectors.arrays import Floats, Ints
from detectors.offline.costs.base import segment_costs
from detectors.offline.costs.mean import Mean, MeanTables
from detectors.offline.costs.moments import build_moments
from detectors.offline.costs.summary_statistics import mean_and_sd, medians, mid_ranks
from detectors.offline.options import SegmentationOptions


class Rank(Mean):
    level = "median"
    options = frozenset[str]()
    bytes_per_point = 70

    def __init__(self, values: Floats, options: SegmentationOptions) -> None:
        ranks, counts = mid_ranks(values)
        sd = float(ranks.std(ddof=1)) if len(counts) > 1 else 1.0
        self._values = values
        self.tables = MeanTables(build_moments(ranks, 1 / sd))
        self.settings = {}

    def dispersion(self, bounds: Ints) -> float:
        """The ranks' variance within the segments, as a share of that of all ranks, which the changes inflate."""
        within = segment_costs(self.tables, bounds[:-1], bounds[1:]).sum() / max(bounds[-1] - len(bounds) + 1, 1)
        return max(float(within), 1e-3)

    def fit(self, bounds: Ints) -> dict[str, Floats]:
        return mean_and_sd(self._values, bounds) | {"median": medians(self._values, bounds)}
