"""A change in the level or the slope of a line with normal noise: the squared residuals over sd squared."""

import math
from typing import NamedTuple

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.jit import inline, kernel
from detectors.offline.costs.base import Cost
from detectors.offline.costs.lines import Lines, build_lines, line_error, merged_line, position_error
from detectors.offline.costs.noise import estimate_sd, usable_sd
from detectors.offline.options import SegmentationOptions

_ROUNDING = 1e-14
"""Noise this small against the values is the rounding of an exact line."""


@inline
def _explained(length: float, total: float, totals: float) -> float:
    """What a line saves on `length` residuals, from their `total` and the sum of their running `totals`."""
    cross = totals - 0.5 * (length + 1.0) * total
    return total / length * total + cross / position_error(length) * cross


class LinearTables(NamedTuple):
    lines: Lines

    def cost(self, start: int, end: int) -> float:
        return line_error(self.lines, start, end)

    def gains(self, start: int, end: int, min_size: int, out: Floats, flag: Ints) -> None:
        """A split saves what each side's own line explains of the residuals about the whole segment's line."""
        values, scale = self.lines.values, self.lines.scale
        line = merged_line(values, self.lines.tree, scale, start, end)
        anchor, middle = values[start], (start + end - 1) / 2
        length = total = totals = 0.0
        for index in range(end - 1, start - 1, -1):
            total += (values[np.uint64(index)] - anchor) * scale - line.mean - line.slope * (index - middle)
            length, totals = length + 1.0, totals + total
            if index > start:
                out[np.uint64(index)] = _explained(length, total, totals)
        rounding = _explained(length, total, totals)
        length = total = totals = 0.0
        for index in range(start, end - min_size):
            total += (values[np.uint64(index)] - anchor) * scale - line.mean - line.slope * (index - middle)
            length, totals = length + 1.0, totals + total
            out[np.uint64(index + 1)] += _explained(length, total, totals) - rounding


class Linear(Cost):
    parameters = 2
    min_size = 3
    options = frozenset({"sd"})
    tables: LinearTables

    def __init__(self, values: Floats, options: SegmentationOptions) -> None:
        sd = usable_sd(values, options.sd, estimate_line_sd)
        self.tables = LinearTables(build_lines(values, 1 / sd))
        self.settings = {"sd": sd}

    def fit(self, bounds: Ints) -> dict[str, Floats]:
        lines = self.tables.lines
        offsets, slopes, errors = np.empty((3, len(bounds) - 1))
        _fit(lines, bounds, offsets, slopes, errors)
        return {
            "mean": lines.values[bounds[:-1]] + offsets / lines.scale,
            "sd": np.sqrt(errors / np.diff(bounds)) / lines.scale,
            "slope": slopes / lines.scale,
        }

    def levels(self, bounds: Ints, fitted: dict[str, Floats]) -> tuple[Floats, Floats]:
        rise = fitted["slope"] * (np.diff(bounds) - 1) / 2
        return (fitted["mean"] + rise)[:-1], (fitted["mean"] - rise)[1:]


def estimate_line_sd(values: Floats) -> float:
    """From second differences, in which a line leaves nothing and the noise has six times its variance."""
    if len(values) < 3:
        return estimate_sd(values)
    size = float(np.quantile(np.abs(values[:: len(values) // 1000 + 1]), 0.75, method="lower"))
    return max(estimate_sd(np.diff(values)) / math.sqrt(3), _ROUNDING * size)


@kernel
def _fit(lines: Lines, bounds: Ints, means: Floats, slopes: Floats, errors: Floats) -> None:
    for index in range(len(means)):
        line = merged_line(lines.values, lines.tree, lines.scale, bounds[index], bounds[index + 1])
        means[index], slopes[index], errors[index] = line.mean, line.slope, line.error
