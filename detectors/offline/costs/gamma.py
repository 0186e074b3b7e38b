"""A change in the scale or in the shape of a gamma distribution, while the other stays the same."""

import math

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.offline.costs.base import Cost, Domain
from detectors.offline.costs.exponential_family import (
    GAMMA_SCALE,
    GAMMA_SHAPE,
    FamilyTables,
    build_family,
    segment_means,
    shape_mle,
)
from detectors.offline.options import SegmentationOptions

_POSITIVE = Domain("numbers above 0", lambda values: values <= 0)
_MAX_ESTIMATED_SHAPE = 1e5
"""The likelihood's terms grow with the shape and cancel, so a larger one would cost digits."""


class GammaScale(Cost):
    min_size = 2
    options = frozenset({"shape"})
    domain = _POSITIVE
    bytes_per_point = 70
    tables: FamilyTables

    def __init__(self, values: Floats, options: SegmentationOptions) -> None:
        shape = options.shape or estimate_shape(values)
        fixed = 2 * (math.lgamma(shape) - shape * math.log(shape) - (shape - 1) * np.log(values))
        self._values = values
        self.tables = build_family(GAMMA_SCALE, values, fixed, values.min(), shape)
        self.settings = {"shape": shape}

    def fit(self, bounds: Ints) -> dict[str, Floats]:
        scales = segment_means(self._values, bounds) / self.tables.shape
        return _parameters(np.full_like(scales, self.tables.shape), scales)


class GammaShape(Cost):
    min_size = 2
    domain = _POSITIVE
    bytes_per_point = 80
    tables: FamilyTables

    def __init__(self, values: Floats, options: SegmentationOptions) -> None:
        self._scale = estimate_scale(values)
        logs = np.log(values)
        self._logs = logs - math.log(self._scale)
        least = self._logs.min()
        self.tables = build_family(GAMMA_SHAPE, self._logs - least, 2 * (logs + values / self._scale), least)
        self.settings = {"scale": self._scale}

    def fit(self, bounds: Ints) -> dict[str, Floats]:
        shapes = np.array([shape_mle(mean_log) for mean_log in segment_means(self._logs, bounds).tolist()])
        return _parameters(shapes, np.full_like(shapes, self._scale))

    @classmethod
    def seconds_per_segment(cls, n: int) -> float:
        return 100e-9


def estimate_shape(values: Floats) -> float:
    """For neighbours a and b, ((a - b) / (a + b))^2 has the mean 1 / (2 shape + 1), whatever the scale."""
    contrast = _trimmed_mean((np.diff(values) / (values[1:] + values[:-1])) ** 2)
    return min(max((1 / contrast - 1) / 2, 1e-3), _MAX_ESTIMATED_SHAPE) if contrast else 1.0


def estimate_scale(values: Floats) -> float:
    """For neighbours a and b, (a - b)(ln a - ln b) / 2 has the scale as its mean, whatever the shape."""
    scale = _trimmed_mean(np.diff(values) * np.diff(np.log(values)) / 2) or float(values[0])
    return max(scale, float(np.median(values)) / _MAX_ESTIMATED_SHAPE, float(values.max()) * 1e-290, 1e-300)


def _trimmed_mean(terms: Floats) -> float:
    """The mean without the terms that changes and spikes make: those over 20 times the upper decile, zeros aside."""
    if not terms.any():
        return 0.0
    return float(terms[terms <= 20 * np.quantile(terms[terms != 0], 0.9, method="lower")].mean())


def _parameters(shapes: Floats, scales: Floats) -> dict[str, Floats]:
    return {"mean": shapes * scales, "sd": np.sqrt(shapes) * scales, "shape": shapes, "scale": scales}
