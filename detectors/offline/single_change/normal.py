"""Likelihood ratios for normal noise (el Ouasgiri 2019, section 2.1)."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from detectors.arrays import Floats
from detectors.offline.costs.noise import estimate_sd, floor_sd, smallest_sd, usable_sd
from detectors.offline.single_change.base import (
    NullDistribution,
    Statistic,
    between_squares,
    both_sides,
    running_squares,
    split_sizes,
)

_TINY = 1e-300
_SD_SETTLES = 2
"""In a series this many times longer than the simulated ones, the estimate of sd is as good as known."""


class InUnitsOfSd(Statistic):
    """A statistic of values divided by their sd. Where that is estimated, so it is in each simulated series."""

    def prepare(self, values: Floats) -> Floats:
        sd = max(usable_sd(values, self.given.sd, estimate_sd), self._least_sd(values))
        self.settings["sd"] = sd
        return (values - np.median(values[:: self.n // 1000 + 1])) / sd

    def simulated(self, random: np.random.Generator, count: int, length: int) -> Floats:
        return self.permuted(random.standard_normal((count, length)))

    def null_key(self, length: int, permute: bool) -> Hashable:
        return self._estimates_sd(length), self.given.bound

    def _least_sd(self, values: Floats) -> float:
        """In these units even the square of a sum is finite."""
        return smallest_sd(self.n**2, float(np.ptp(values)))

    def _estimates_sd(self, length: int) -> bool:
        return self.given.sd is None and self.n <= _SD_SETTLES * length

    def permuted(self, rows: Floats) -> Floats:
        if self._estimates_sd(rows.shape[1]):
            least = self._least_sd(rows)
            rows = rows / np.array([[max(estimate_sd(row), least)] for row in rows])
        return self.curves(rows)


class VarianceRatio(Statistic):
    """N, the error saved over the error left. Its inner scale is (n - 2) ln(1 + N)."""

    fewest_points = 3

    def shown(self, scores: Floats) -> Floats:
        return np.expm1(np.minimum(scores / (self.n - 2), 700))

    @staticmethod
    def inner(saved: Floats, left: Floats) -> Floats:
        """A perfect fit gets N = 1e30, not infinity."""
        ratio = saved / np.maximum(left, np.maximum(saved * 1e-30, _TINY))
        scores: Floats = (saved.shape[1] - 1) * np.log1p(np.maximum(ratio, -1 + 1e-15))
        return scores


class Mean(InUnitsOfSd):
    options = frozenset({"sd"})

    def curves(self, rows: Floats) -> Floats:
        return between_squares(rows)


class MeanUnknownSd(VarianceRatio):
    def prepare(self, values: Floats) -> Floats:
        return (values - float(values[0])) / (float(np.ptp(values)) or 1.0)

    def curves(self, rows: Floats) -> Floats:
        _, before, after = both_sides(running_squares(rows), running_squares(rows[:, ::-1]))
        return self.inner(between_squares(rows), before + after)


class _VarianceChange(Statistic):
    """Twice the log-likelihood ratio of two variances against one, none below what the readings can resolve."""

    min_size = 2
    nanoseconds = 50
    _floor = _TINY

    def centred(self, values: Floats, centre: float) -> Floats:
        spread = float(np.abs(values - centre).max()) or 1.0
        self._floor = max(min(floor_sd(values, spread) / spread, 1.0) ** 2, _TINY)
        return (values - centre) / spread

    def null_key(self, length: int, permute: bool) -> Hashable:
        return self.given.mean is None, permute and self._floor

    def squares(self, rows: Floats) -> Floats:
        """The squared error of each prefix."""
        return running_squares(rows)

    def curves(self, rows: Floats) -> Floats:
        return self._ratios(rows, self._floor)

    def simulated(self, random: np.random.Generator, count: int, length: int) -> Floats:
        return self._ratios(random.standard_normal((count, length)), _TINY)

    def _ratios(self, rows: Floats, floor: float) -> Floats:
        def cost(squares: Floats, size: Floats | int) -> Floats:
            variance = np.maximum(squares / size, floor)
            costs: Floats = size * np.log(variance) + squares / variance
            return costs

        whole, before, after = both_sides(self.squares(rows), self.squares(rows[:, ::-1]))
        first, second = split_sizes(rows.shape[1])
        return np.maximum(cost(whole, rows.shape[1]) - cost(before, first) - cost(after, second), 0)


class MeanVar(_VarianceChange):
    least_min_size = 2

    def prepare(self, values: Floats) -> Floats:
        return self.centred(values, float(np.median(values[:: self.n // 1000 + 1])))


class Var(_VarianceChange):
    options = frozenset({"mean"})
    level = "sd"

    def prepare(self, values: Floats) -> Floats:
        known = self.given.mean
        self._mean = float(values[0] + np.mean(values - values[0])) if known is None else known
        self.settings["mean"] = self._mean
        return self.centred(values, self._mean)

    def squares(self, rows: Floats) -> Floats:
        if self.given.mean is None:
            rows = rows - rows.mean(axis=1, keepdims=True)
        return np.cumsum(rows * rows, axis=1)

    def level_of(self, values: Floats) -> float:
        return math.sqrt(np.mean((values - self._mean) ** 2))


@dataclass(frozen=True)
class _ChenGupta:
    """Formula (13) of the thesis, solved for alpha."""

    n: int

    def p_value(self, score: float) -> float:
        log_log = math.log(math.log(self.n))
        slope, shift = math.sqrt(2 * log_log), 2 * log_log + math.log(log_log / math.pi) / 2
        tail = -math.expm1(-2 * math.exp(shift - slope * math.sqrt(max(score, 0))))
        return min(tail + math.exp(-2 * math.exp(shift)), 1.0)


class VarSic(Var):
    """How far the Schwarz criterion falls with a change."""

    fewest_points = 4

    def shown(self, scores: Floats) -> Floats:
        return scores - math.log(self.n)

    def asymptotic(self) -> NullDistribution:
        return _ChenGupta(self.n)
