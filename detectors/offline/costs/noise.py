"""How noisy a series is, and how finely it was measured."""

import math
from collections.abc import Callable

import numpy as np

from detectors.arrays import Floats
from detectors.errors import InputError
from detectors.jit import inline, kernel

_MEDIAN_ABSOLUTE_NORMAL = 0.6744897501960817
_OUTLYING = 4.0
_PILOT_POINTS = 20_000
_FEWEST_MOVES = 10
_MOVES_A_STRAY = 10
"""A grid that the series has moved on this many times for each reading off it is the sensor's."""
_SPELL = 4
"""As with spikes, up to three odd readings in a row are accidents. Four are a spell of finer measurement."""


def smallest_sd(n: int, spread: float) -> float:
    """The least standard deviation in whose units the squares of `n` values, `spread` apart, have a finite sum."""
    return max(spread * math.sqrt(n) * 1e-153, 1e-300)


def usable_sd(values: Floats, given: float | None, estimate: Callable[[Floats], float]) -> float:
    """The standard deviation that was `given`, or else its `estimate`, large enough to keep squared errors finite."""
    least = smallest_sd(len(values), float(np.ptp(values)))
    sd = given or max(estimate(values), least)
    if sd < least:
        raise InputError(
            f"sd is {sd:g}, so small that the cost would overflow: use at least {least:.3g}, or leave it out",
            "invalid_option",
        )
    return sd


def estimate_sd(values: Floats) -> float:
    """The noise's standard deviation, from differences of neighbours, so that changes of level hardly count.

    It is the root mean square of the differences within four robust standard deviations, over the root of 2. Their
    median alone would jump with rounded readings, and be 0 for most of them. A constant series gets 1.
    """
    sample = _sample_differences(values)
    if np.count_nonzero(sample) < 0.9 * len(sample) and _stands_still_at_times(values):
        values = values[np.flatnonzero(np.diff(values))]
        sample = _sample_differences(values)
    typical = float(np.median(sample)) if sample.size else 0.0
    if typical <= 4 * np.spacing(abs(values[0])):
        if values.min() == values.max():
            return 1.0
        typical = max(typical, _smallest_gap(_without_outliers(values)))
    return _trimmed_difference(values, max(typical * _OUTLYING / _MEDIAN_ABSOLUTE_NORMAL, 1e-300)) / math.sqrt(2)


def _sample_differences(values: Floats) -> Floats:
    stride = len(values) // _PILOT_POINTS | 1
    return np.abs(values[1::stride] - values[:-1:stride])


def _stands_still_at_times(values: Floats) -> bool:
    """Whether repeated values are idle spells, such as a pump that is off, which say nothing of the noise.

    Rounding would give moves of about one grid step, and clean steps would give moves that stand alone.
    """
    differences = np.abs(np.diff(values))
    moves = np.flatnonzero(differences)
    if len(moves) < _FEWEST_MOVES or np.mean(np.diff(moves) == 1) < 0.5:
        return False
    return float(np.median(differences[moves])) > 4 * _smallest_gap(_without_outliers(values))


def floor_sd(values: Floats, spread: float) -> float:
    """The least standard deviation that a segment may be given.

    Readings on a grid of step d repeat by chance, and a run of them would have an infinite likelihood. At
    d / sqrt(2 pi) the normal density gives a reading the probability 1, which is the most that it can have.
    """
    resolution = _smallest_gap(np.sort(_without_outliers(values))) or 1.0
    return max(resolution / math.sqrt(2 * math.pi), smallest_sd(len(values), spread))


def _without_outliers(values: Floats) -> Floats:
    """The values without the few at the rarest levels, so that a reading off the grid does not pass for its step.

    Dropping rare levels that are on the grid does no harm, since the common ones show the same step. Levels that are
    equally rare go together or not at all, so readings that never repeat all stay.
    """
    levels, counts = np.unique(values, return_counts=True)
    sizes, how_many = np.unique(counts, return_counts=True)
    moves = np.count_nonzero(values[1:] != values[:-1])
    rare = counts <= sizes[np.cumsum(sizes * how_many) * _MOVES_A_STRAY <= moves].max(initial=0)
    if not rare.any() or np.count_nonzero(~rare) < 2:
        return values
    odd = np.isin(values, levels[rare])
    spell = np.ones(_SPELL, np.int8)
    in_spell = np.convolve(np.convolve(odd, spell, "valid") == _SPELL, spell) > 0
    kept: Floats = values[~odd | in_spell]
    return kept


def log_density_at_floor(floor: float) -> float:
    """-2 log-likelihood of a point at the mean, when the standard deviation is `floor`."""
    return math.log(2 * math.pi) + 2 * math.log(floor)


@inline
def floored_normal_cost(length: int, error: float, at_floor: float) -> float:
    """-2 log-likelihood at the best variance that is not below the floor. `error` is in units of the floor.

    Under the floor the points keep their own squared error. Clamping only the logarithm's argument would not be a
    likelihood: a split could then raise the cost, and pruning would lose optima.
    """
    variance = error / length
    return length * (at_floor + (math.log(variance) + 1.0 if variance > 1.0 else variance))


@kernel
def _smallest_gap(values: Floats) -> float:
    """The least distance between neighbours, not counting the likes of 0.1 + 0.2 against 0.3 unless all are so."""
    smallest, rounding = math.inf, 0.0
    for index in range(1, len(values)):
        gap = abs(values[index] - values[index - 1])
        if gap > 5e-16 * abs(values[index]):
            if gap < smallest:
                smallest = gap
        elif gap > rounding:
            rounding = gap
    return smallest if smallest < math.inf else rounding


@kernel
def _trimmed_difference(values: Floats, limit: float) -> float:
    squares, count, scale = 0.0, 0, 1.0 / limit
    for index in range(len(values) - 1):
        difference = (values[index + 1] - values[index]) * scale
        if abs(difference) <= 1.0:
            squares += difference * difference
            count += 1
    return limit * math.sqrt(squares / count)
