"""The cost of a segment that is flat, or a line if its slope pays for itself."""

import math
from typing import NamedTuple

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.offline.auto.spikes import clip_spikes
from detectors.offline.auto.variance_ratio import loudness
from detectors.offline.costs.base import segment_costs
from detectors.offline.costs.linear import Linear, estimate_line_sd
from detectors.offline.costs.lines import Lines, line_error
from detectors.offline.costs.moments import Moments, build_moments, fit_moments, segment_moments
from detectors.offline.costs.noise import usable_sd
from detectors.offline.options import SegmentationOptions

_SIGNIFICANT = 3.84
"""The 95% point of chi-squared with one degree of freedom: in a very short series, BIC asks less of a slope."""


class PieceTables(NamedTuple):
    moments: Moments
    lines: Lines
    weight: float
    """One over the noise's variance, in the tables' units."""
    slope_price: float
    rebate: float
    """Taken off every segment. At `slope_price` it makes sure that no split raises the total, as pruning needs."""
    slack: float = 1.0
    """Costs are right to about nine digits of this many variances, or of themselves if they are larger."""
    log_lengths: bool = False
    """Whether each segment also pays the logarithm of its length."""

    def cost(self, start: int, end: int) -> float:
        slack = self.slack / self.weight
        flat = segment_moments(self.moments, start, end, slack)[1] * self.weight
        if flat > self.slope_price:
            flat = min(flat, line_error(self.lines, start, end, slack) * self.weight + self.slope_price)
        if self.log_lengths:
            flat += math.log(end - start)
        return flat - self.rebate


class Pieces(Linear):
    """Variances here are in units of `unit` squared: the noise as neighbouring points show it."""

    options = frozenset()
    bytes_per_point = 120
    tables: PieceTables  # type: ignore[assignment]

    def __init__(self, values: Floats, options: SegmentationOptions) -> None:
        self.given = values
        self.unit = usable_sd(values, None, estimate_line_sd)
        self.loudness = loudness(values, self.unit)
        self.values, spikes = clip_spikes(values, self.loudness)
        self._linear = Linear(self.values, SegmentationOptions(sd=self.unit))
        slope_price = max(math.log(len(values)), _SIGNIFICANT)
        moments = build_moments(self.values, 1 / self.unit)
        self.tables = PieceTables(moments, self._linear.tables.lines, 1.0, slope_price, 0.0)
        self.settings = {"spikes": spikes}
        self.warnings = ()

    def become(self, other: "Pieces", variance: float) -> None:
        """Take on another view of the series, and weigh it against noise of this `variance`."""
        vars(self).update(vars(other))
        self.tables = self.weighed(variance)
        self.settings["sd"] = self.unit * math.sqrt(variance)

    def weighed(self, variance: float) -> PieceTables:
        return self.tables._replace(weight=1 / variance)

    def sloped(self, tables: PieceTables, bounds: Ints) -> np.ndarray:
        """Which segments between neighbouring `bounds` are lines."""
        spans = bounds[:-1], bounds[1:]
        return segment_costs(tables, *spans) < segment_costs(tables._replace(slope_price=math.inf), *spans)

    def fit(self, bounds: Ints) -> dict[str, Floats]:
        return self.fit_with(self.tables, bounds)

    def fit_with(self, tables: PieceTables, bounds: Ints) -> dict[str, Floats]:
        lines, sloped = self._linear.fit(bounds), self.sloped(tables, bounds)
        means, sds = fit_moments(tables.moments, bounds)
        return {"mean": means, "sd": np.where(sloped, lines["sd"], sds), "slope": np.where(sloped, lines["slope"], 0.0)}
