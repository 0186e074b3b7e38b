"""Where changes may be: the best step and the best bend in each of a family of overlapping intervals.

These are the seeded intervals of Kovács and others: each level halves the length, and neighbours overlap by half, so
that some interval holds any one change alone and near its middle.
"""

from typing import NamedTuple

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.jit import inline, kernel
from detectors.offline.control import Control
from detectors.offline.costs.lines import position_error

CANDIDATE_SHARE = 0.4
"""An interval sees only part of the segments beside a change, so a candidate need show only this much of its price."""
_SHORTEST = 6


class Candidates(NamedTuple):
    """Indexes in order, each with the most that a split there saved, in squared error."""

    indexes: Ints
    gains: Floats

    def saving(self, least: float) -> Ints:
        return self.indexes[self.gains > least]


def find_candidates(values: Floats, scale: float, min_size: int, min_gain: float, control: Control) -> Candidates:
    gains, length = np.zeros(len(values)), len(values)
    while length >= 2 * min_size:
        _scan_level(values, scale, length, min_size, min_gain, gains)
        control.check()
        if length <= _SHORTEST:
            break
        length = (length + 1) // 2
    indexes = np.flatnonzero(gains > min_gain)
    return Candidates(indexes, gains[indexes])


@kernel
def _scan_level(values: Floats, scale: float, length: int, min_size: int, min_gain: float, gains: Floats) -> None:
    weights = np.empty((length + 1, 2))  # for a part of this many points: 1 / its length, 1 / its position error
    for size in range(1, length + 1):
        weights[size, 0], weights[size, 1] = 1.0 / size, 1.0 / position_error(float(size))
    intervals = (2 * len(values) - 1) // length
    for number in range(intervals):
        start = number * (len(values) - length) // max(1, intervals - 1)
        _scan(values[start : start + length], scale, min_size, min_gain, weights, gains[start : start + length])


@inline
def _scan(values: Floats, scale: float, min_size: int, min_gain: float, weights: Floats, gains: Floats) -> None:
    length, anchor = len(values), values[0]
    middle = (length - 1) / 2
    total = cross = squares = 0.0
    for index in range(length):
        z = (values[index] - anchor) * scale
        total, cross, squares = total + z, cross + z * (index - middle), squares + z * z
    mean, slope = total / length, cross * weights[length, 1]
    if squares * (1 + 1e-9) - total * mean < min_gain:
        return

    # Of the residuals about the whole line, a left part has this sum and this moment, and the right their negatives.
    rest = moment = step_gain = bend_gain = 0.0
    step = bend = 0
    for index in range(length - min_size):
        residual = (values[index] - anchor) * scale - mean - slope * (index - middle)
        rest, moment = rest + residual, moment + residual * index
        left, right = np.uint64(index + 1), np.uint64(length - index - 1)
        if index + 1 < min_size:
            continue
        per_length = weights[left, 0] + weights[right, 0]
        deviation = rest - 0.5 * slope * (index + 1) * (length - index - 1)
        gain = deviation * deviation * per_length
        if gain > step_gain:
            step_gain, step = gain, index + 1
        left_cross, right_cross = moment - 0.5 * index * rest, moment - 0.5 * (index + length) * rest
        gain = rest * rest * per_length + left_cross**2 * weights[left, 1] + right_cross**2 * weights[right, 1]
        if gain > bend_gain:
            bend_gain, bend = gain, index + 1
    if step_gain > slope * cross:  # or else one line explains it better
        gains[step] = max(gains[step], step_gain)
    gains[bend] = max(gains[bend], bend_gain)
