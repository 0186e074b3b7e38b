"""Finds a regular cycle, such as a day or a compressor's, as a few sine waves."""

import math
from typing import NamedTuple

import numpy as np

from detectors.arrays import Floats

_MIN_PERIODS = 6
_MAX_SINUSOIDS = 6
_LEAST_SHARE = 0.02
"""A wave with less of the noise's variance than this does no harm."""


class Cycle(NamedTuple):
    period: float
    """Of the strongest wave, in points."""
    parameters: int
    values: Floats


def find_cycle(values: Floats, unit: float) -> Cycle | None:
    """The waves that stand far above the spectrum around them, or None. `unit` is the size of the noise."""
    n = len(values)
    if n < 8 * _MIN_PERIODS:
        return None
    positions = np.arange(n) - (n - 1) / 2
    rest = (values - values.mean()) / unit
    rest -= positions * ((positions * rest).sum() / (positions**2).sum())
    waves = np.zeros(n)
    periods: list[float] = []
    while len(periods) < _MAX_SINUSOIDS and (frequency := _peak(rest)):
        turn = np.exp(2j * np.pi * frequency * positions)
        wave = 2 * ((rest * turn.conj()).mean() * turn).real
        rest -= wave
        waves += wave
        periods.append(1 / frequency)
    return Cycle(periods[0], 3 * len(periods), waves * unit) if periods else None


def fast_length(n: int) -> int:
    """The least number from `n` on that has no prime factor above 5. Fourier transforms of such lengths are quick."""
    powers = range(n.bit_length())
    odd_parts = (3**threes * 5**fives for threes in powers for fives in powers)
    return min(int(odd << ((n - 1) // odd).bit_length()) for odd in odd_parts)


def _peak(rest: Floats) -> float | None:
    """The frequency of the strongest wave that noise would not give."""
    n, padded = len(rest), fast_length(len(rest))
    power = np.abs(np.fft.rfft(rest, padded)) ** 2 / n
    best, start = 0, _MIN_PERIODS
    while start < len(power) - 2:
        end = min(start + max(4, start // 2), len(power) - 2)
        top = start + int(power[start:end].argmax())
        around = power[max(1, start - 4) : end + 4]
        # Under noise the power is exponential about its local mean, which is its median over ln 2.
        floor = max(3 * math.log(n) * float(np.median(around)) / math.log(2), _LEAST_SHARE * n / 2)
        if power[top] > max(floor, power[best] if best else 0):
            best = top
        start = end
    return _refine_frequency(rest, best / padded) if best else None


def _refine_frequency(rest: Floats, frequency: float) -> float:
    """The best frequency within one turn over the whole series. Summing blocks first keeps it cheap."""
    n = len(rest)
    starts = np.unique(np.linspace(0, n, 256, endpoint=False).astype(int))
    slow = np.add.reduceat(rest * np.exp(-2j * np.pi * frequency * np.arange(n)), starts)
    shifts = np.linspace(-1, 1, 401) / n
    strengths = np.abs((np.exp(-2j * np.pi * np.outer(shifts, starts)) * slow).sum(axis=1))
    return frequency + float(shifts[strengths.argmax()])
