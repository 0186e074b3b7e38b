"""Rank statistics (el Ouasgiri 2019, section 3.1), standardised by their exact moments over all orders of the data.

Without ties those moments are the textbook ones. The inner scale is the square of the standardised statistic.
"""

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.offline.costs.summary_statistics import mid_ranks
from detectors.offline.single_change.base import Rows, Statistic, between_squares, running_squares, split_sizes

_FEW_TIES = 1e-4
"""Ties that take less than this share of the ranks' variance leave the law without ties in force."""


class Ranked(Statistic):
    """A statistic that depends only on the order of the values. Its data are mid-ranks, from 1."""

    level = "median"
    long_nanoseconds = 250
    bounded = True

    def prepare(self, values: Floats) -> Rows:
        ranks, counts = mid_ranks(values)
        if np.sum(counts**3 - counts) > _FEW_TIES * float(self.n) ** 3:
            self.calibration = "permutation"
        return ranks

    def pool(self, length: int) -> Rows:
        return mid_ranks(super().pool(length))[0]

    def simulated(self, random: np.random.Generator, count: int, length: int) -> Floats:
        return self.curves(random.permuted(np.tile(np.arange(1.0, length + 1), (count, 1)), axis=1))


class _Standardised(Ranked):
    min_size = 2

    def shown(self, scores: Floats) -> Floats:
        return np.sqrt(np.maximum(scores, 0))


class MannWhitney(_Standardised):
    def scores(self, centred_ranks: Floats) -> Floats:
        return centred_ranks

    def curves(self, rows: Floats) -> Floats:
        scores = self.scores(rows - (rows.shape[1] + 1) / 2)
        return between_squares(scores) / (float(np.var(scores[0], ddof=1)) or np.inf)


class Mood(MannWhitney):
    level = "sd"

    def scores(self, centred_ranks: Floats) -> Floats:
        return centred_ranks**2


class AnsariBradley(MannWhitney):
    level = "sd"

    def scores(self, centred_ranks: Floats) -> Floats:
        return -np.abs(centred_ranks)


class David(_Standardised):
    """The variance of the ranks before the split."""

    level = "sd"
    fewest_points = 4
    least_min_size = 2

    def curves(self, rows: Floats) -> Floats:
        n = float(rows.shape[1])
        squares = (rows[0] - (n + 1) / 2) ** 2
        second, fourth = squares.mean(), np.mean(squares**2)
        # The variance of a sample variance, drawn without replacement, from the population's k-statistics.
        mean = second * n / (n - 1)
        cumulant = n * n * ((n + 1) * fourth - 3 * (n - 1) * second**2) / ((n - 1) * (n - 2) * (n - 3))
        squared_mean = (n - 1) / (n + 1) * (mean**2 - cumulant / n)
        before, after = split_sizes(rows.shape[1])
        freedom = np.maximum(before - 1, 1)
        variance = after * (cumulant / (before * n) + 2 * squared_mean / (freedom * (n - 1)))
        variance[variance <= 1e-12 * mean**2 * after / n**3] = np.inf
        curves: Floats = (running_squares(rows)[:, :-1] / freedom - mean) ** 2 / variance
        return curves


def distinct_places(rows: Floats) -> tuple[Ints, Ints]:
    """Each mid-rank's place among the distinct values, and how often each occurs. The rows hold the same values."""
    doubled = (2 * rows).astype(np.int64)
    counts = np.bincount(doubled[0])
    return (np.cumsum(counts > 0) - 1)[doubled], counts[counts > 0]
