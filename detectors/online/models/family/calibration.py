"""From the mean run length between false alarms to a family's threshold.

A run length depends on the baseline, and for counts it does so in jumps. So a given baseline is simulated as it is. A
learnt one keeps moving, and takes its threshold from a table.
"""

import json
import math
from collections.abc import Callable
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from detectors.arrays import Floats
from detectors.online.false_alarm_rate import ARLS
from detectors.online.models.family.simulation import Case, run_lengths
from detectors.online.thresholds import cusum_threshold

TABLE = Path(__file__).with_name("run_lengths.json")
"""The logarithms of one-sided run lengths by size and level. Written by `python -m benchmarks.calibrate_families`."""

LEVELS = np.array([0.1, 1, 2, 3.5, 5, 7, 10, 14])
"""The table's thresholds, as log-likelihood ratios."""

SHIFTS = (0.25, 0.5, 1, 2, 4, 8)


def table_key(name: str, shift: float, sign: int) -> str:
    return f"{name}, {f'cusum {shift:g}' if shift else 'glr'}, {'up' if sign > 0 else 'down'}"


@cache
def _table() -> dict[str, Floats]:
    return {key: np.array(rows) for key, rows in json.loads(TABLE.read_text()).items()}


@lru_cache(maxsize=256)
def thresholds_by_size(name: str, shift: float, signs: tuple[int, ...]) -> Floats:
    """The thresholds for `ARLS` at each of `LOG_SIZES`."""
    if shift and shift < SHIFTS[0]:  # small steps add up as normal ones do
        normal = [[cusum_threshold(arl, size, len(signs)) for arl in ARLS] for size in (shift, SHIFTS[0])]
        return np.array(thresholds_by_size(name, SHIFTS[0], signs) * normal[0] / normal[1])
    rates = sum(np.exp(-_log_run_lengths(name, shift, sign)) for sign in signs)
    return np.array([_thresholds(LEVELS, row, np.log(ARLS), shift) for row in -np.log(rates)])


def _log_run_lengths(name: str, shift: float, sign: int) -> Floats:
    if not shift:
        return _table()[table_key(name, 0, sign)]
    shares = (np.interp(math.log(shift), np.log(SHIFTS), corner) for corner in np.eye(len(SHIFTS)))
    tables = (_table()[table_key(name, size, sign)] for size in SHIFTS)
    return np.array(sum(share * table for share, table in zip(shares, tables, strict=True)))


def _thresholds(levels: Floats, known: Floats, wanted: Floats, shift: float) -> Floats:
    """Interpolate among `known` log run lengths. Further up, they grow as exp(level), for the GLR over its root."""
    further = np.linspace(0, 50, 26)[1:]
    growth = further if shift else further - np.log1p(further / levels[-1]) / 2
    found = np.interp(wanted, np.append(known, known[-1] + growth), np.append(levels, levels[-1] + further))
    return found if shift else 2 * found


@lru_cache(maxsize=256)
def simulated(case: Case, guess: float, wide: bool) -> Callable[[float], float] | None:
    """The threshold as a function of the arl: around `guess`, or if `wide` anywhere. None where events are too rare."""
    typical = min(guess if case.shift else guess / 2, LEVELS[-1])
    levels = np.arange(0.0101, LEVELS[-1] if wide else typical + 1.5, 0.01)
    lengths = run_lengths(case, levels, typical, steps=6e6 / len(case.means), fewest=500)
    if lengths is None:
        return None

    def threshold_for(arl: float) -> float:
        above = int(np.searchsorted(lengths, arl))
        if above == len(levels):
            return float(_thresholds(levels, np.log(lengths), np.log([arl]), case.shift)[0])
        # Where the run length jumps over the arl, take the nearer side, but never much below it.
        below = above > 0 and lengths[above - 1] > max(0.85 * arl, arl * arl / lengths[above])
        return float(levels[above - below] * (1 if case.shift else 2))

    return threshold_for
