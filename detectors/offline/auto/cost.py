"""A series made ready for the default search: its noise measured, its spikes clipped, and its tables built."""

import math

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.offline.auto.spikes import clip_spikes
from detectors.offline.auto.spread import Spells
from detectors.offline.auto.tables import AutoTables
from detectors.offline.costs.base import segment_costs
from detectors.offline.costs.linear import Linear, estimate_line_sd
from detectors.offline.costs.moments import build_moments, fit_moments
from detectors.offline.costs.noise import usable_sd
from detectors.offline.options import SegmentationOptions

_SIGNIFICANT = 3.84
"""The 95% point of chi-squared with one degree of freedom: in a very short series, BIC asks less of a slope."""


class AutoCost(Linear):
    """Variances here are in units of `unit` squared: the noise as neighbouring points show it."""

    options = frozenset()
    bytes_per_point = 120
    tables: AutoTables  # type: ignore[assignment]

    def __init__(self, values: Floats, options: SegmentationOptions) -> None:
        self.given = values
        self.unit = usable_sd(values, None, estimate_line_sd)
        self.warnings = ()
        self.set_spells(Spells.steady(len(values)))

    def set_spells(self, spells: Spells) -> None:
        """What is a spike depends on the noise around it, so this builds the tables anew."""
        self.spells = spells
        self.values, spikes = clip_spikes(self.given, self.unit * np.sqrt(spells.variances))
        self._linear = Linear(self.values, SegmentationOptions(sd=self.unit))
        slope_penalty = max(math.log(len(self.values)), _SIGNIFICANT)
        moments = build_moments(self.values, 1 / self.unit)
        self.tables = AutoTables(moments, self._linear.tables.lines, 1.0, slope_penalty, 0.0)
        self.settings = {"spikes": spikes}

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
        flat, line = (segment_costs(tables._replace(slope_penalty=price), *spans) for price in (math.inf, 0.0))
        return flat - line > tables.slope_penalty * self.spells.variance_ratio[(spans[0] + spans[1]) // 2]

    def fit(self, bounds: Ints) -> dict[str, Floats]:
        return self.fit_with(self.tables, bounds)

    def fit_with(self, tables: AutoTables, bounds: Ints) -> dict[str, Floats]:
        lines, sloped = self._linear.fit(bounds), self.sloped(tables, bounds)
        means, sds = fit_moments(tables.moments, bounds)
        return {"mean": means, "sd": np.where(sloped, lines["sd"], sds), "slope": np.where(sloped, lines["slope"], 0.0)}
