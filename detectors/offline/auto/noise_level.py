"""How large the noise is, when the changes that it hides are not yet known.

Supposing too much noise hides the changes, and what is left then looks like more noise; supposing too little cuts
correlated noise into steps, and what is left looks independent. So fits are made for every level, each half the last,
and the likeliest of the credible ones describes the noise.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from detectors.arrays import Ints
from detectors.offline.auto.cost import AutoCost
from detectors.offline.auto.residuals import ORDER, Noise, describe_residuals
from detectors.offline.costs.base import segment_costs

CHANGE_PENALTY = 3.0
"""In units of ln n. BIC's 2 reports a change in several percent of series of pure noise."""
MIN_VARIANCE = 0.5
"""Neighbours can make the noise look twice as large as it is, but no more."""
_POINTS_A_PARAMETER = 15
"""Levels and slopes fitted to a random walk leave it fewer independent points each than this."""
_FEWEST_PARAMETERS = 4.5
"""In a short series, independent noise still leaves room for four levels and slopes."""
_SHORTEST = 10
"""Fewer points do not show their noise."""
_CLEAR = 16
"""Changes that would still be found in this many times the noise are no artefact, however close together."""
_MANY = 8000
_WANDERING = 2 / 3
"""In a series that wanders, a change must pay BIC's penalty against the variance of the whole."""


class NoiseLevel(NamedTuple):
    """The variance to weigh changes against, and the noise that it stands for, or None if the series wanders."""

    variance: float
    noise: Noise | None
    score: float = math.inf
    """The penalised -2 log-likelihood of the fit that showed the noise, in the values' own units."""
    stepped: bool = False
    """Whether that fit is mainly flat steps."""


def estimate_noise_level(cost: AutoCost, segment_at: Callable[[float], Ints], multiplicity: float) -> NoiseLevel:
    n, log_n = len(cost.values), math.log(len(cost.values))
    whole = cost.tables._replace(slope_penalty=math.inf)
    total_variance = float(segment_costs(whole, np.array([0]), np.array([n]))[0]) / n
    points_a_parameter = _POINTS_A_PARAMETER if n < _SHORTEST else min(_POINTS_A_PARAMETER, n / _FEWEST_PARAMETERS)
    credible, fewer = [], 0
    for variance, changes, slopes, noise in _fits(cost, segment_at, total_variance * n / max(log_n, 1) / 2):
        stationary = n * (1 - noise.correlation) >= points_a_parameter * (changes + 1 + slopes)
        if stationary or (changes and variance >= _CLEAR * noise.long_run_variance):
            misfit = n * (math.log(noise.innovation_variance) + 2 * math.log(cost.unit))
            freedom = max(n - (2 * changes + 1 + slopes) - ORDER, 1)  # as in AICc, few points make a parameter dearer
            score = (
                misfit + log_n * (CHANGE_PENALTY * changes + slopes) * n / freedom + multiplicity * (changes + slopes)
            )
            credible.append(NoiseLevel(noise.long_run_variance, noise, score, stepped=changes > 2 * slopes))
        elif changes > _MANY and changes < 2 * fewer:
            break  # it creeps up as it does on a smooth curve: finer fits would take long, and be no more credible
        fewer = changes
    wandering = NoiseLevel(max(total_variance, MIN_VARIANCE) * _WANDERING, None)
    return min(credible, key=lambda level: level.score, default=wandering)


def _fits(
    cost: AutoCost, segment_at: Callable[[float], Ints], variance: float
) -> Iterator[tuple[float, int, int, Noise]]:
    """Each distinct fit: the highest level that gives it, its numbers of changes and of slopes, and its noise."""
    last = None
    variance = max(variance, MIN_VARIANCE)
    while variance >= MIN_VARIANCE:
        bounds, tables = segment_at(variance), cost.tables_for(variance)
        shape = len(bounds) - 2, int(cost.sloped(tables, bounds).sum())
        if shape != last:
            fitted = cost.fit_with(tables, bounds)
            yield variance, *shape, describe_residuals(cost.values, 1 / cost.unit, bounds, fitted, MIN_VARIANCE)
        last, variance = shape, variance / 2
