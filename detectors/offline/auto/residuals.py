"""What a fit leaves over, described as autoregressive noise."""

import math
from typing import NamedTuple

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.jit import kernel

ORDER = 2
"""The lowest that can follow a smooth curve, which must not pass for many bends."""


class Noise(NamedTuple):
    variance: float
    innovation_variance: float
    """The variance of what the last points do not predict."""
    correlation: float
    """The sum of the autoregression's coefficients: 0 for independent points, 1 for a random walk."""

    @property
    def long_run_variance(self) -> float:
        """What n times the variance of a mean of n points tends to."""
        return max(
            self.variance, self.innovation_variance / (1 - self.correlation) ** 2 if self.correlation < 1 else math.inf
        )


def describe_residuals(values: Floats, scale: float, bounds: Ints, fitted: dict[str, Floats], floor: float) -> Noise:
    """The noise about the `fitted` segments. No variance is below `floor`, or an exact fit would beat all."""
    products = _lagged_products(residuals_of(values, scale, bounds, fitted)) / max(1, len(values) - ORDER)
    coefficients = np.linalg.lstsq(products[1:, 1:] + 1e-3 * floor * np.eye(ORDER), products[0, 1:])[0]
    innovation_variance = float(products[0, 0] - coefficients @ products[0, 1:])
    variance, correlation = max(float(products[0, 0]), floor), float(coefficients.sum())
    if correlation < 0:  # the mark of too many changes, which must not count in their favour
        return Noise(variance, variance, 0.0)
    return Noise(variance, max(innovation_variance, floor), correlation)


def residuals_of(values: Floats, scale: float, bounds: Ints, fitted: dict[str, Floats]) -> Floats:
    residuals = np.empty(len(values))
    _subtract(values, scale, bounds, fitted["mean"], fitted["slope"], residuals)
    return residuals


@kernel
def _subtract(values: Floats, scale: float, bounds: Ints, means: Floats, slopes: Floats, out: Floats) -> None:
    for segment in range(len(means)):
        middle = (bounds[segment] + bounds[segment + 1] - 1) / 2
        for index in range(bounds[segment], bounds[segment + 1]):
            out[index] = (values[index] - means[segment] - slopes[segment] * (index - middle)) * scale


def _lagged_products(residuals: Floats) -> Floats:
    lagged = [residuals[ORDER - lag : max(0, len(residuals) - lag)] for lag in range(ORDER + 1)]
    return np.array([[np.einsum("i,i", one, other) for other in lagged] for one in lagged])
