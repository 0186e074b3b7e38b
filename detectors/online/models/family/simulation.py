"""Run lengths between false alarms by importance sampling, so that a long one costs no more than a short one.

Let a change, drawn from a mixture, strike a detector that has been running on noise and restarting at each alarm. Let R
be the mixture's likelihood ratio, summed over every time at which the change might have begun. The mean of 1 / R at the
alarm that follows is the rate of false alarms. Thresholds here are log-likelihood ratios: half the GLR's statistic.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from detectors.arrays import Floats
from detectors.jit import inline, kernel
from detectors.online.models.family import distributions, search
from detectors.online.models.family.distributions import BERNOULLI, GAMMA, POISSON
from detectors.online.state import BLOCK, HULL_CAP, Hull
from detectors.online.structs import Array, Struct


class _Change(Struct):
    channel: int
    mean: float
    weight: float
    at_zero: float  # the likelihood ratio of a point of 0
    intercept: float  # the log-likelihood ratio is linear in the point
    slope: float


class _Row(Struct):
    channel: int
    sign: int
    null: float
    size: int
    bound: float


@dataclass(frozen=True)
class Case:
    """A detector with a given baseline."""

    family: int
    means: tuple[float, ...]
    """Of each channel."""
    dispersion: float
    shift: float
    signs: tuple[int, ...]


def run_lengths(case: Case, thresholds: Floats, typical: float, steps: float, fewest: int) -> Floats | None:
    """The run length at each of some rising thresholds: exact at `typical`, and nearly so around it.

    None if a simulation of about `steps` points would give fewer than `fewest` runs. It is seeded.
    """
    changes, divergences = _changes(case, thresholds[-1])
    pause = float(changes["weight"] @ (1 / divergences))
    runs = int(min(steps / (pause * (thresholds[-1] + 1) + 5), 20 * fewest))
    if runs < fewest:
        return None
    rows = np.array(
        [(channel, sign, mean, 0, 0) for channel, mean in enumerate(case.means) for sign in case.signs], _Row.dtype
    )
    rates = _rates(
        case.family, case.dispersion, case.shift, np.stack([rows, rows]), changes, thresholds, typical, pause + 5, runs
    )
    return np.maximum.accumulate(runs / np.maximum(rates, 1e-300))


def _changes(case: Case, top: float) -> tuple[Any, Floats]:
    """The mixture, and the evidence that a point gives for each change. It covers the likely kinds of false alarm."""
    family, dispersion, found = case.family, case.dispersion, []
    for channel, null in enumerate(case.means):
        sharpness = max(1.0, math.sqrt((1 if family == GAMMA else null) / dispersion))
        for sign in case.signs:
            for size in [1.0] if case.shift else 0.12 * 1.3 ** np.arange(28):
                factor = math.exp(sign * size / sharpness)
                mean, divergence, intercept, slope = _describe(family, dispersion, case.shift, null, sign, factor)
                at_zero = math.exp(min(intercept, 700))
                found.append(((channel, mean, min(size, 1) ** 2, at_zero, intercept, slope), max(divergence, 1e-300)))
                if divergence > top or (family != GAMMA and size > 6):
                    break
    changes = np.array([change for change, _ in found], _Change.dtype)
    changes["weight"] /= changes["weight"].sum()
    return changes, np.array([divergence for _, divergence in found])


@kernel
def _describe(
    family: int, dispersion: float, shift: float, null: float, sign: int, factor: float
) -> tuple[float, float, float, float]:
    """The change that a CUSUM is tuned for, or else that by `factor`: its mean, divergence, intercept and slope."""
    mean = (
        distributions.moved(family, null, sign, shift * math.sqrt(dispersion))
        if shift
        else distributions.scaled(family, null, factor)
    )
    intercept = distributions.evidence(family, 0.0, null, mean) / dispersion
    slope = distributions.evidence(family, 1.0, null, mean) / dispersion - intercept
    return mean, distributions.deviance(family, mean, null) / 2 / dispersion, intercept, slope


@kernel
def _rates(
    family: int,
    dispersion: float,
    shift: float,
    rows: Any,
    changes: Any,
    thresholds: Floats,
    typical: float,
    pause: float,
    runs: int,
) -> Floats:
    """Copy 0 of the detector runs on noise. After each `pause`, copy 1 goes on from there under a change."""
    np.random.seed(0)
    blocks = np.zeros((2, rows.shape[1], HULL_CAP), BLOCK)
    ratios, rates = np.zeros((2, len(changes))), np.zeros(len(thresholds))
    chosen, covered = 0, changes[0].weight
    for run in range(runs):
        while (run + 0.5) / runs > covered:
            chosen += 1
            covered += changes[chosen].weight
        null = rows[0, changes[chosen].channel * rows.shape[1] // (rows[0, -1].channel + 1)].null
        taken = crossed = 0
        while crossed < len(thresholds):
            taken += 1
            copy = int(taken > pause)
            if copy and taken - 1 <= pause:
                _branch(rows, blocks, ratios)
            draw = _draw(family, dispersion, null, changes[chosen].mean if copy else null)
            level = thresholds[crossed] if copy else typical
            statistic = _step(family, dispersion, shift, rows[copy], blocks[copy], draw, level)
            ratio = _weigh(family, rows[copy], changes, ratios[copy], draw)
            if not copy and statistic >= typical:
                _restart(rows[0], ratios[0])
            while copy and crossed < len(thresholds) and statistic >= thresholds[crossed]:
                rates[crossed] += 1 / ratio
                crossed += 1
    return rates


@inline
def _draw(family: int, dispersion: float, null: float, mean: float) -> float:
    """For BERNOULLI, a number that is below `null` with the chance `mean`, and uniform on either side of it."""
    if family == POISSON:
        return float(np.random.poisson(mean))
    if family == GAMMA:
        return max(np.random.gamma(1 / dispersion, mean * dispersion), distributions.TINY)
    uniform = np.random.random()
    return uniform / mean * null if uniform < mean else null + (uniform - mean) / (1 - mean) * (1 - null)


@inline
def _point(family: int, row: _Row, draw: float) -> float:
    return (1.0 if draw < row.null else 0.0) if family == BERNOULLI else draw


@inline
def _step(
    family: int, dispersion: float, shift: float, rows: Array[_Row], blocks: Array[Hull], draw: float, level: float
) -> float:
    statistic = 0.0
    for position in range(len(rows)):
        row, own = rows[position], blocks[position]
        point = _point(family, row, draw)
        if shift:
            other = distributions.moved(family, row.null, row.sign, shift * math.sqrt(dispersion))
            found = search.cusum(
                own[0], row.size, point, 0, distributions.evidence(family, point, row.null, other) / dispersion
            )
            row.size, statistic = found[0] > 0, max(statistic, found[0])
        else:
            row.size = search.extend(own, row.size, row.sign, point, 0, row.bound, row.null)
            found, row.bound = search.glr(family, own[: row.size], row.sign, row.null, 0.0, 0.0, 2 * dispersion * level)
            statistic = max(statistic, found[0] / 2 / dispersion)
    return statistic


@inline
def _weigh(family: int, rows: Array[_Row], changes: Array[_Change], ratios: Floats, draw: float) -> float:
    sides, total = len(rows) // (rows[-1].channel + 1), 0.0
    for position in range(len(changes)):
        change = changes[position]
        point = _point(family, rows[change.channel * sides], draw)
        factor = math.exp(change.intercept + change.slope * point) if point else change.at_zero
        ratios[position] = (ratios[position] + change.weight) * factor
        total += ratios[position]
    return total


@inline
def _branch(rows: Any, blocks: Any, ratios: Floats) -> None:
    for row in range(rows.shape[1]):
        rows[1, row] = rows[0, row]
        for position in range(rows[0, row].size):
            blocks[1, row, position] = blocks[0, row, position]
    for position in range(ratios.shape[1]):
        ratios[1, position] = ratios[0, position]


@inline
def _restart(rows: Array[_Row], ratios: Floats) -> None:
    for row in rows:
        row.size, row.bound = 0, 0.0
    for position in range(len(ratios)):
        ratios[position] = 0.0
