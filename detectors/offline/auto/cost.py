"""The cost of a segment that is flat, or a line if its slope pays for itself."""

import math
from typing import NamedTuple

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.offline.auto.spikes import clip_spikes
from detectors.offline.auto.variance_ratio import variance_ratio
from detectors.offline.costs.base import segment_costs
from detectors.offline.costs.linear import Linear, estimate_line_sd
from detectors.offline.costs.lines import Lines, line_error
from detectors.offline.costs.moments import Moments, build_moments, fit_moments, segment_moments
from detectors.offline.costs.noise import usable_sd
from detectors.offline.options import SegmentationOptions

_SIGNIFICANT = 3.84
"""The 95% point of chi-squared with one degree of freedom: in a very short series, BIC asks less of a slope."""


class AutoTables(NamedTuple):
    moments: Moments
    lines: Lines
    weight: float
    """One over the noise's variance, in the tables' units."""
    slope_penalty: float
    segment_offset: float
    """Taken off every segment. At `slope_penalty` it makes sure that no split raises the total, as pruning needs."""
    tolerance: float = 1.0
    """Costs are right to about nine digits of this many variances, or of themselves if they are larger."""
    log_lengths: bool = False
    """Whether each segment also pays the logarithm of its length."""

    def cost(self, start: int, end: int) -> float:
        tolerance = self.tolerance / self.weight
        flat = segment_moments(self.moments, start, end, tolerance)[1] * self.weight
        if flat > self.slope_penalty:
            flat = min(flat, line_error(self.lines, start, end, tolerance) * self.weight + self.slope_penalty)
        if self.log_lengths:
            flat += math.log(end - start)
        return flat - self.segment_offset


class AutoCost(Linear):
    """Variances here are in units of `unit` squared: the noise as neighbouring points show it."""

    options = frozenset()
    bytes_per_point = 120
    tables: AutoTables  # type: ignore[assignment]

    def __init__(self, values: Floats, options: SegmentationOptions) -> None:
        self.given = values
        self.unit = usable_sd(values, None, estimate_line_sd)
        self.variance_ratio = variance_ratio(values, self.unit)
        self.values, spikes = clip_spikes(values, self.variance_ratio)
        self._linear = Linear(self.values, SegmentationOptions(sd=self.unit))
        slope_penalty = max(math.log(len(values)), _SIGNIFICANT)
        moments = build_moments(self.values, 1 / self.unit)
        self.tables = AutoTables(moments, self._linear.tables.lines, 1.0, slope_penalty, 0.0)
        self.settings = {"spikes": spikes}
        self.warnings = ()

    def adopt(self, other: "AutoCost", variance: float) -> None:
        """Take on another view of the series, and weigh it against noise of this `variance`."""
        vars(self).update(vars(other))
        self.tables = self.tables_for(variance)
        self.settings["sd"] = self.unit * math.sqrt(variance)

    def tables_for(self, variance: float) -> AutoTables:
        return self.tables._replace(weight=1 / variance)

    def sloped(self, tables: AutoTables, bounds: Ints) -> np.ndarray:
        """Which segments between neighbouring `bounds` are lines."""
        spans = bounds[:-1], bounds[1:]
        return segment_costs(tables, *spans) < segment_costs(tables._replace(slope_penalty=math.inf), *spans)

    def fit(self, bounds: Ints) -> dict[str, Floats]:
        return self.fit_with(self.tables, bounds)

    def fit_with(self, tables: AutoTables, bounds: Ints) -> dict[str, Floats]:
        lines, sloped = self._linear.fit(bounds), self.sloped(tables, bounds)
        means, sds = fit_moments(tables.moments, bounds)
        return {"mean": means, "sd": np.where(sloped, lines["sd"], sds), "slope": np.where(sloped, lines["slope"], 0.0)}
