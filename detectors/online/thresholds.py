"""From the mean run length between false alarms to the threshold that gives it, on independent normal noise."""

import json
import math
from collections.abc import Callable
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from detectors.arrays import Floats
from detectors.online.options import ChangeSettings

GLR_TABLE = Path(__file__).with_name("glr_run_lengths.json")
"""Written by `python -m benchmarks.calibrate_glr`."""

SUSPECT = 9.0
"""A GLR statistic that noise exceeds at about one point in 50."""

UNDER_WAY = 14.0
"""And one that it exceeds at about one in 500. At the end of history, it is taken for a change."""

_TALLEST = 24
"""In standard deviations. Above this height a CUSUM's run length is proportional to exp(threshold)."""


def normal_threshold(settings: ChangeSettings, arl: float) -> float:
    """The threshold of the textbook detector of this kind and direction."""
    sides = 2 if settings.direction == "both" else 1
    if settings.tuned_shift:
        return cusum_threshold(arl, settings.tuned_shift, sides)
    return glr_threshold(arl, settings.mean is None, sides)


@lru_cache(maxsize=1024)
def cusum_threshold(arl: float, shift: float, sides: int) -> float:
    """Each of two sides raises half of the false alarms."""
    run_length = _siegmund if shift < 0.5 else _page
    return _invert(lambda threshold: run_length(threshold, shift), arl * sides, math.log(arl * sides))


@lru_cache(maxsize=1024)
def glr_threshold(arl: float, learns_mean: bool, sides: int) -> float:
    """Interpolated in the simulated table, and beyond its end by the law that the run length tends to."""
    thresholds, run_lengths = np.array(_glr_table()[glr_case(learns_mean, sides)]).T
    if arl <= run_lengths[-1]:
        return float(np.interp(math.log(arl), np.log(run_lengths), thresholds))
    return _invert(_glr_growth, arl / run_lengths[-1] * _glr_growth(thresholds[-1]), 200.0)


def glr_case(learns_mean: bool, sides: int) -> str:
    return f"{'learnt' if learns_mean else 'known'} mean, {sides}-sided"


@cache
def _glr_table() -> dict[str, list[list[float]]]:
    table: dict[str, list[list[float]]] = json.loads(GLR_TABLE.read_text())
    return table


def _glr_growth(threshold: float) -> float:
    """For high thresholds the GLR's run length is proportional to this."""
    return math.exp(threshold / 2) / math.sqrt(threshold)


def _siegmund(threshold: float, shift: float) -> float:
    """A one-sided CUSUM's run length by Siegmund's corrected diffusion, which becomes exact as the shift shrinks."""
    barrier = threshold + 1.166 * shift
    return 2 * (math.expm1(barrier) - barrier) / shift**2


def _page(threshold: float, shift: float) -> float:
    """A one-sided CUSUM's run length: the mean length of an excursion from zero over its chance of an alarm.

    Both solve an integral equation, here a Markov chain on Gauss-Legendre nodes, in standard deviations.
    """
    height = min(threshold / shift, _TALLEST)
    nodes, weights = _quadrature()
    levels = np.append(0.0, (nodes + 1) * height / 2)
    steps = levels - levels[:, None] + shift / 2
    moves = np.exp(-(steps**2) / 2) * np.append(0.0, weights) * height / math.sqrt(8 * math.pi)
    crossings = [math.erfc((height - level + shift / 2) / math.sqrt(2)) / 2 for level in levels]
    length, chance = np.linalg.solve(np.eye(len(levels)) - moves, np.c_[np.ones(len(levels)), crossings])[0]
    return math.exp(threshold - height * shift) * float(length) / max(float(chance), 1e-300)


@cache
def _quadrature() -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(2 * _TALLEST)


def _invert(rising: Callable[[float], float], target: float, high: float) -> float:
    """By bisection, which spares a server the import of scipy. A target out of reach gives a tiny positive answer."""
    low = 0.0
    for _ in range(28):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) < target else (low, middle)
    return high
