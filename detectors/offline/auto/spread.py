"""Changes in the size of the noise.

They are first sought in the differences of neighbours, which know nothing of the levels. That gives each point's noise,
so that a noisy spell is not cut into steps. Those that also show in what the levels leave over are then reported.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.offline.auto.candidates import CANDIDATE_SHARE, find_candidates
from detectors.offline.auto.partition import partition, refine
from detectors.offline.auto.tables import AutoTables
from detectors.offline.control import Control
from detectors.offline.costs.base import split_savings
from detectors.offline.costs.lines import build_lines
from detectors.offline.costs.moments import build_moments
from detectors.offline.costs.noise import floor_sd, log_density_at_floor
from detectors.offline.costs.var import Var, VarTables
from detectors.offline.filters import median_filter, rank_filter

MIN_SIZE = 8
"""Fewer independent points say little about their spread."""
_PENALTY = 2.5
"""In units of ln n. Steady noise then seldom has a second spell."""
_SLOPE_WINDOW = 31
"""The median of this many differences is the slope there."""
_RANK_VARIANCE = 1.4 / 12
"""Ranks are uniform. Neighbouring differences share a point, which adds two fifths to the variance of a long sum."""
_QUARTILE_TO_SD = 1 / (1.1503 * 2**0.5)
"""For the upper quartile of the absolute differences of normal noise."""
_LEAST_RATIO = 1.5
"""Of standard deviations. Real noise is never quite steady, and a long series would prove it everywhere."""


class Spells(NamedTuple):
    """The stretches in which the noise is steady."""

    bounds: Ints
    variances: Floats
    """For each point, that of its stretch in `unit` squared, or of a louder one close by. 0 if there is only one."""
    variance_ratio: Floats
    """The same over the variance that changes are weighed against, and at least 1."""

    @staticmethod
    def steady(n: int) -> "Spells":
        return Spells(np.array([0, n]), np.zeros(n), np.ones(n))

    def against(self, variance: float) -> "Spells":
        return self._replace(variance_ratio=np.maximum(1.0, self.variances / max(variance, 1.0)))


def find_spells(values: Floats, unit: float, control: Control) -> Spells:
    """A change in spread is a step in the ranks of the differences' sizes, whatever the noise's distribution."""
    n, steady = len(values), Spells.steady(len(values))
    if n < 2 * MIN_SIZE:
        return steady
    differences = np.diff(values)
    slopes = median_filter(differences, min(_SLOPE_WINDOW, n // 2) | 1, "reflect")
    sizes = np.pad(np.abs(differences - slopes), (1, 0), "edge")
    sample = np.sort(sizes[:: n // 1000 | 1])
    midranks = (sample.searchsorted(sample) + sample.searchsorted(sample, "right")) / (2 * len(sample))
    ranks = midranks[sample[:-1].searchsorted(sizes)]
    scale, penalty = _RANK_VARIANCE**-0.5, _PENALTY * math.log(n)
    places = find_candidates(ranks, scale, MIN_SIZE, CANDIDATE_SHARE * penalty, control).indexes
    if not len(places):
        return steady
    tables = AutoTables(build_moments(ranks, scale), build_lines(ranks[:1], scale), 1.0, math.inf, 0.0)
    bounds = partition(tables, places, steady.variance_ratio, MIN_SIZE, penalty, control)
    if len(bounds) == 2:
        return steady
    sds = np.array([np.quantile(sizes[start:end], 0.75) for start, end in pairwise(bounds)]) * _QUARTILE_TO_SD
    variances = np.repeat(np.minimum(sds, 1e12 * unit) / unit, np.diff(bounds)) ** 2
    loudest = rank_filter(variances, MIN_SIZE + 1, MIN_SIZE)
    return steady._replace(bounds=bounds, variances=loudest).against(variances.mean())


class ResidualSpread(Var):
    """The `var` cost of what the levels leave over, with the resolution of the values themselves."""

    def __init__(self, residuals: Floats, values: Floats, correlation: float) -> None:
        squared = min(correlation, 0.99) ** 2
        self._dispersion = (1 + squared) / (1 - squared)  # squares of AR(1) noise are worth this many times fewer
        self._floor = floor_sd(values, float(np.ptp(values)))
        self.tables = VarTables(build_moments(residuals, 1 / self._floor, 0.0), log_density_at_floor(self._floor))

    def dispersion(self, bounds: Ints) -> float:
        return self._dispersion

    def changes(self, levels: Ints, spells: Ints, min_size: int, penalty: float, control: Control) -> Ints:
        """The bounds of `spells` that pay the penalty beside those of `levels`, well placed, the greatest first."""
        min_size, found = max(min_size, MIN_SIZE), []
        for part in np.unique(levels.searchsorted(spells[1:-1])):
            start, end = levels[part - 1 : part + 1]
            inner = spells[(spells >= start + min_size) & (spells <= end - min_size)]
            found += self._paying(np.r_[start, inner, end], min_size, penalty, control)
        return np.array([index for _, index in sorted(found, reverse=True)], np.int64)

    def _paying(self, bounds: Ints, min_size: int, penalty: float, control: Control) -> list[tuple[float, int]]:
        """Each gain and index. Of neighbours that both fail only the weaker goes, since the other may then pay."""
        while len(bounds) > 2:
            refine(self.tables, bounds, min_size, control)
            gains, sds = split_savings(self.tables, bounds), self.fit(bounds)["sd"]
            fails = (gains < penalty * self._dispersion) | (np.abs(np.diff(np.log(sds))) < math.log(_LEAST_RATIO))
            fails |= np.minimum(np.diff(bounds)[:-1], np.diff(bounds)[1:]) < max(min_size, MIN_SIZE * self._dispersion)
            if not fails.any():
                return list(zip(gains.tolist(), bounds[1:-1].tolist(), strict=True))
            weakness = np.where(fails, gains, math.inf)
            bounds = np.delete(bounds, 1 + np.flatnonzero(fails & (weakness == rank_filter(weakness, 3, 0))))
        return []
