"""One-parameter exponential families, each written in terms of its mean.

A point's variance is the dispersion times `unit_variance`. Deviances and evidence are for a dispersion of 1, and are
divided by it where they are used. The dispersion is the variance for NORMAL, and one over the shape for GAMMA.
"""

import math

from detectors.jit import inline

NORMAL, POISSON, BERNOULLI, GAMMA = range(4)

TINY, HUGE = 1e-100, 1e100
"""Bounds on points in working units, which keep every statistic finite."""


@inline
def inside(family: int, mean: float) -> float:
    """The nearest mean at which the likelihood of every point is finite."""
    if family == NORMAL:
        return mean
    return min(max(mean, TINY), 1 - 1e-15) if family == BERNOULLI else max(mean, TINY)


@inline
def unit_variance(family: int, mean: float) -> float:
    if family == NORMAL:
        return 1.0
    if family == POISSON:
        return mean
    return mean * (1 - mean) if family == BERNOULLI else mean * mean


@inline
def _log_ratio(top: float, bottom: float) -> float:
    return math.log1p((top - bottom) / bottom) if top > bottom / 2 else math.log(top / bottom)


@inline
def _count_deviance(mean: float, null: float) -> float:
    return 2 * (mean * _log_ratio(mean, null) - (mean - null)) if mean > 0 else 2 * null


@inline
def deviance(family: int, mean: float, null: float) -> float:
    """Twice the log-likelihood ratio, for each point of a run, of the run's own mean against `null`."""
    if family == NORMAL:
        return (mean - null) ** 2
    if family == GAMMA:
        ratio = max(mean, TINY) / null
        return 2 * (ratio - 1 - math.log(ratio))
    ones = _count_deviance(mean, null)
    return ones + _count_deviance(1 - mean, 1 - null) if family == BERNOULLI else ones


@inline
def two_sample(family: int, left_count: float, left_total: float, right_count: float, right_total: float) -> float:
    """The fall in deviance from giving two runs a mean each."""
    pooled = inside(family, (left_total + right_total) / (left_count + right_count))
    left = deviance(family, left_total / left_count, pooled)
    return left_count * left + right_count * deviance(family, right_total / right_count, pooled)


@inline
def evidence(family: int, point: float, null: float, other: float) -> float:
    """The log-likelihood ratio of the mean `other` against `null`."""
    if family == NORMAL:
        return (other - null) * (point - (null + other) / 2)
    log_ratio = _log_ratio(other, null)
    if family == POISSON:
        return point * log_ratio - (other - null)
    if family == GAMMA:
        return point / null * ((other - null) / other) - log_ratio  # 1 - null / other would lose a tiny shift
    return point * log_ratio + (1 - point) * _log_ratio(1 - other, 1 - null)


@inline
def scaled(family: int, mean: float, factor: float) -> float:
    """The mean multiplied by `factor`, or for BERNOULLI the odds."""
    return inside(family, mean * factor / (1 - mean + mean * factor if family == BERNOULLI else 1.0))


@inline
def moved(family: int, mean: float, sign: int, step: float) -> float:
    """The mean `step` unit standard deviations up. A fall divides by the same factor, so it stays in the domain."""
    if family == NORMAL:
        return mean + sign * step
    factor = 1 + (step if family == GAMMA else step / math.sqrt(unit_variance(family, mean)))
    return scaled(family, mean, factor if sign > 0 else 1 / factor)


@inline
def gamma_dispersion(pair_deviance: float) -> float:
    """One over the shape at which two gamma points have this mean `two_sample` deviance."""
    shape = 1 / pair_deviance
    for _ in range(8):
        shape *= 4 * (_log_gap(shape) - _log_gap(2 * shape)) / pair_deviance
    return 1 / shape


@inline
def _log_gap(shape: float) -> float:
    """ln(shape) - digamma(shape), by recurrence and then its asymptotic series."""
    gap = 0.0
    while shape < 6:
        gap += 1 / shape - math.log1p(1 / shape)
        shape += 1
    return gap + 1 / (2 * shape) + 1 / (12 * shape**2)
