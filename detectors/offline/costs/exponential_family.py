"""The tables of the one-parameter families, whose likelihood depends on a segment only through one sum.

They are one type, so that each search is compiled once for them all.
"""

import math
from typing import NamedTuple

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.jit import inline, kernel
from detectors.offline.costs.sums import Sums, build_sums, segment_sum

GAMMA_SCALE, GAMMA_SHAPE, POISSON = range(3)
MAX_FITTED_SHAPE = 1e6
_DIGAMMA_OF_MAX = math.log(MAX_FITTED_SHAPE) - 0.5 / MAX_FITTED_SHAPE


class FamilyTables(NamedTuple):
    family: int
    sums: Sums
    fixed: Floats
    """The running sum of the terms of -2 log-likelihood that do not depend on the fitted parameter."""
    anchor: float
    """GAMMA_SCALE: the least mean. GAMMA_SHAPE: what was taken from each logarithm. POISSON: the rate in `fixed`."""
    shape: float

    def cost(self, start: int, end: int) -> float:
        length, total, anchor = float(end - start), segment_sum(self.sums, start, end), self.anchor
        if self.family == GAMMA_SCALE:
            mean = total / length
            fitted = self.shape * length * (math.log(mean) + 1.0 if mean > anchor else math.log(anchor) + mean / anchor)
        elif self.family == POISSON:
            expected = length * anchor
            fitted = excess = total - expected
            if total > 0.5 * expected:
                fitted -= total * math.log1p(excess / expected)
            elif total > 0.0:  # `excess` may have lost all of so small a total
                fitted -= total * math.log(total / expected)
        else:
            mean_log = total / length + anchor
            shape = shape_mle(mean_log)
            fitted = length * (math.lgamma(shape) - shape * mean_log)
        return 2.0 * fitted + float(self.fixed[np.uint64(end)] - self.fixed[np.uint64(start)])


def build_family(family: int, numbers: Floats, fixed: Floats, anchor: float, shape: float = 1.0) -> FamilyTables:
    return FamilyTables(family, build_sums(numbers), np.append(0.0, np.cumsum(fixed)), float(anchor), float(shape))


def segment_means(values: Floats, bounds: Ints) -> Floats:
    return np.add.reduceat(values, bounds[:-1]) / np.diff(bounds)


@inline
def _digamma_and_slope(x: float) -> tuple[float, float]:
    value = slope = 0.0
    while x < 8.0:
        inverse = 1.0 / x
        value, slope, x = value - inverse, slope + inverse * inverse, x + 1.0
    inverse = 1.0 / x
    square = inverse * inverse
    value += math.log(x) - 0.5 * inverse - square * (1 / 12 - square * (1 / 120 - square * (1 / 252 - square / 240)))
    return value, slope + inverse + square * (0.5 + inverse * (1 / 6 - square / 30))


@kernel
def shape_mle(mean_log: float) -> float:
    """The shape whose digamma is `mean_log`, by Newton's method from its asymptotes."""
    if mean_log >= _DIGAMMA_OF_MAX:
        return MAX_FITTED_SHAPE
    shape = math.exp(mean_log) + 0.5 if mean_log > -2.22 else -1.0 / (mean_log + np.euler_gamma)
    for _ in range(8):
        value, slope = _digamma_and_slope(shape)
        step = (value - mean_log) / slope
        shape -= step
        if abs(step) < 1e-4 * shape:
            break
    return shape
