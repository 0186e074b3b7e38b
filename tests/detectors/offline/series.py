"""Seeded series that are hard on arithmetic or on pruning."""

import numpy as np

SHAPES = {
    "steps": lambda noise, level: noise + 2 * level,
    "spread": lambda noise, level: noise * (1 + 2 * level),
    "rounded": lambda noise, level: np.round(0.4 * noise + level),
    "flat": lambda noise, level: 0.1 * level,
    "constant": lambda noise, level: 0 * noise + 21.3,
    "trend": lambda noise, level: 0.01 * noise + np.arange(len(noise)),
    "offset": lambda noise, level: 1e-3 * (noise + level) + 1e9,
    "cliff": lambda noise, level: 1e-3 * (noise + level) + 1e9 * (np.arange(len(noise)) < 0.6 * len(noise)),
    "spike": lambda noise, level: np.where(np.arange(len(noise)) == 2, 1e150, noise + level),
    "huge": lambda noise, level: 1e149 * (noise + level),
    "tiny": lambda noise, level: 1e-200 * (noise + level),
}


POSITIVE_COSTS = {"gamma_scale", "gamma_shape", "exponential"}
"""Costs that ignore units, but not an offset. `poisson` ignores neither."""


def in_domain(cost, values):
    """The `values`, moved as little as it takes for the `cost` to accept them."""
    values = np.asarray(values, dtype=float)
    if cost == "poisson":
        return np.round(np.abs(values)).clip(max=1e4)
    if cost == "gamma_shape":  # one scale must suit the whole series, or the likelihood is too large to compare
        values = np.abs(values)
        values = values.clip(max=100 * np.quantile(values, 0.25) or None)
    if cost in POSITIVE_COSTS:
        return np.where(values == 0, 0.05, np.abs(values))
    return values


def make_series(shape, n, seed=0, cost="mean"):
    random = np.random.default_rng(seed)
    level = np.searchsorted(np.sort(random.integers(0, n, 4)), np.arange(n)) % 3
    return in_domain(cost, SHAPES[shape](random.normal(size=n), level))
