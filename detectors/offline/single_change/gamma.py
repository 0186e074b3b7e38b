"""Changes in gamma-distributed values (el Ouasgiri 2019, section 2.2).

Both statistics are weighted sums over the whole series, which say whether there is a change. The curve, which says
where, is twice the log-likelihood ratio. The inner scale is the sum's square over its variance.
"""

import math
from abc import abstractmethod
from collections.abc import Hashable

import numpy as np
from scipy.special import digamma, gammaln

from detectors.arrays import Floats
from detectors.offline.single_change.base import NullDistribution, Statistic, both_sides, split_sizes

_TINY = 1e-300
_NORMAL_FROM = 50
"""The effective number of points from which the weighted sums are taken as normal."""


def _log_gamma_draws(random: np.random.Generator, shape: float, size: tuple[int, int]) -> Floats:
    """A gamma variate is one of shape + 1 times U^(1 / shape). In logarithms, a small shape cannot underflow."""
    return np.log(random.standard_gamma(shape + 1, size)) - random.standard_exponential(size) / shape


class _ChiSquare:
    def p_value(self, score: float) -> float:
        return math.erfc(math.sqrt(max(score, 0) / 2))


class _WeightedSum(Statistic):
    has_maximum = False
    positive = True
    _shape: float
    _unit = 1.0
    """The published statistic of one standard deviation."""

    def estimate_shape(self, values: Floats) -> float:
        """The maximum-likelihood shape, when nothing changes."""
        gap = max(math.log(np.mean(values)) - float(np.mean(np.log(values))), 1e-12)
        shape = (3 - gap + math.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
        for _ in range(20 if shape < 1e4 else 0):
            shape *= (math.log(shape) - float(digamma(shape))) / gap
        return shape

    def standardised(self, terms: Floats, factor: float, variance: float | None = None) -> Floats:
        """The terms in units of their sd. The statistic is `factor` times their sum, weighted by centred time."""
        offsets: Floats = terms - terms[0]
        offsets -= offsets.mean()
        squares = offsets * offsets
        sd = math.sqrt(variance or squares.sum() / (self.n - 1)) or 1.0
        self._unit = factor * sd * math.sqrt(self.n * (self.n**2 - 1) / 12)
        # A few terms that dwarf the rest keep the sum from being normal, however long the series is.
        effective = 3 * squares.sum() ** 2 / max(float(np.sum(squares**2)), _TINY)
        if effective >= _NORMAL_FROM:
            self.calibration = "asymptotic"
        elif variance is None:
            self.calibration = "permutation"
        offsets /= sd
        return offsets

    def curves(self, rows: Floats) -> Floats:
        weights = np.arange(self.n) - (self.n - 1) / 2
        sums: Floats = np.einsum("ij,j->i", rows, weights)
        return sums[:, None] ** 2 / float(np.sum(weights**2))

    def shown(self, scores: Floats) -> Floats:
        return np.sqrt(np.maximum(scores, 0)) * self._unit

    def null_key(self, length: int, permute: bool) -> Hashable:
        return self._shape, self.given.shape is None

    def asymptotic(self) -> NullDistribution:
        return _ChiSquare()

    def observed(self, min_size: int) -> tuple[float, Floats, int]:
        curve = np.maximum(self.likelihood_ratios()[min_size - 1 : self.n - min_size], 0)
        return float(self.curves(self.data[None])[0, 0]), curve, int(np.argmax(curve)) + min_size

    @abstractmethod
    def likelihood_ratios(self) -> Floats: ...

    def side_means(self, terms: Floats) -> list[tuple[Floats, Floats]]:
        """The size and the mean of the whole, and of the parts before and after each split."""
        sums = both_sides(np.cumsum(terms)[None], np.cumsum(terms[::-1])[None])
        sizes = (np.array([float(self.n)]), *split_sizes(self.n))
        return [(size, total[0] / size) for size, total in zip(sizes, sums, strict=True)]


class GammaScale(_WeightedSum):
    options = frozenset({"shape"})

    def prepare(self, values: Floats) -> Floats:
        self._shape = self.settings["shape"] = self.given.shape or self.estimate_shape(values)
        self._relative = np.maximum(values / values.mean(), _TINY)
        self._variance = self.n / (self.n * self._shape + 1)
        return self.standardised(self._relative, self._shape, self.given.shape and self._variance)

    def simulated(self, random: np.random.Generator, count: int, length: int) -> Floats:
        logs = _log_gamma_draws(random, self._shape, (count, length))
        rows = np.exp(logs - logs.max(axis=1, keepdims=True))
        rows /= rows.mean(axis=1, keepdims=True)
        variance = self._variance if self.given.shape else rows.var(axis=1, ddof=1, keepdims=True)
        return self.curves((rows - 1) / np.sqrt(variance))

    def likelihood_ratios(self) -> Floats:
        whole, before, after = (size * np.log(mean) for size, mean in self.side_means(self._relative))
        return 2 * self._shape * (whole - before - after)


class GammaShape(_WeightedSum):
    def prepare(self, values: Floats) -> Floats:
        self._shape = self.estimate_shape(values)
        self.settings["scale"] = float(values.mean()) / self._shape
        self._logs = np.log(values) - math.log(values.mean()) + math.log(self._shape)
        return self.standardised(self._logs, 2.0)

    def simulated(self, random: np.random.Generator, count: int, length: int) -> Floats:
        logs = _log_gamma_draws(random, self._shape, (count, length))
        return self.curves((logs - logs.mean(axis=1, keepdims=True)) / logs.std(axis=1, ddof=1, keepdims=True))

    def likelihood_ratios(self) -> Floats:
        whole, before, after = (size * self._best_fit(mean) for size, mean in self.side_means(self._logs))
        return 2 * (before + after - whole)

    def _best_fit(self, mean_log: Floats) -> Floats:
        """The most that shape * mean_log - ln Gamma(shape) can be: Newton's method, with a close trigamma."""
        shape = np.where(mean_log > -2.22, np.exp(mean_log) + 0.5, -1 / np.minimum(mean_log + np.euler_gamma, -1))
        for _ in self.control.checked(range(3)):
            shape -= (digamma(shape) - mean_log) / (shape**-2 + 1 / (shape + 0.55))
        fit: Floats = shape * mean_log - gammaln(shape)
        return fit
